import type { Discovery, Instance } from '@rollcall/core';
import { ListTracker } from '@rollcall/core/collections';
import { option, type OptionsOf, type Resolved, resolveOptions } from '@rollcall/core/options';
import { parseBoolean } from '@rollcall/core/settings';
import { matchesWildcards } from '@rollcall/core/text';
import type { RequestPath } from '@rollcall/identity/paths';
import type { CompiledRoute } from '../filters/step';
import type { RouteDefinition } from '../request/route';
import { actuatorAnywhere, actuatorAt, type ActuatorFinder, type Place, placeOf, USUAL_PLACE } from './actuator-paths';

/** The usual names of registries and config servers. A Java Eureka that has no name registers as UNKNOWN. */
const INFRASTRUCTURE =
  /^((netflix-)?eureka(-?(server|service|registry))?|((service|jhipster)-?)?(registry|discovery)(-?(server|service))?|naming-?server|config(-?(server|service))?|unknown)(-?\d+)?$/;
const PLAIN_NAME = /^[\p{L}\p{N}_][\p{L}\p{N}_.-]*$/u;
const OPT_OUT_KEY = 'rollcall.expose';

export const AUTOMATIC_ROUTES_OPTIONS = {
  /** The route of one service. Default: `/<service>/**`, with that prefix removed. */
  routeFor: option.value<(service: string) => RouteDefinition>(),
  /** Services that no registry lists, in lower case. Their servers come from the option `balancer`. */
  fixedServices: option.list(),
  /** Whether a service gets one, given the metadata of its first instance. Default: all do. */
  includes: option.value<(service: string, metadata: Readonly<Record<string, string>>) => boolean>(),
  /** Services that get none. `*` stands for anything. */
  ignoredServices: option.list({ default: [], key: 'rollcall.gateway.automatic-routes.ignored-services' }),
  /** Services that get one although they look like a registry or a config server. `*` stands for anything. */
  exposedServices: option.list({ default: [], key: 'rollcall.gateway.automatic-routes.exposed-services' }),
  /** True lets automatic routes reach the services' actuators. */
  exposeActuator: option.flag({ default: false, key: 'rollcall.gateway.automatic-routes.expose-actuator' }),
};

export interface AutomaticRoutesOptions extends OptionsOf<typeof AUTOMATIC_ROUTES_OPTIONS> {}

const USUAL_ACTUATORS = [actuatorAt(USUAL_PLACE), actuatorAnywhere];

/** Decides what the routes leave out. */
export class Exposure {
  readonly #options: Resolved<typeof AUTOMATIC_ROUTES_OPTIONS>;
  readonly #claims = new Map<string, Claims>();

  constructor(
    private readonly discovery: Discovery,
    options: AutomaticRoutesOptions,
    private readonly exposesEveryActuator = false,
  ) {
    this.#options = resolveOptions('automaticRoutes', AUTOMATIC_ROUTES_OPTIONS, options);
  }

  /** Judges by the name alone. A name with `*` or `{` in it gets no route, as its pattern would match other paths. */
  mayHaveRoute(service: string): boolean {
    if (!PLAIN_NAME.test(service) || isAmong(this.#options.ignoredServices, service)) return false;
    return !INFRASTRUCTURE.test(service.replaceAll('_', '-')) || this.#isExposedByName(service);
  }

  /** Judges by the metadata of the service's instances. */
  isHidden(service: string): boolean {
    const { optOuts, configServers } = this.#claimsOf(service);
    if (optOuts > 0 || (configServers > 0 && !this.#isExposedByName(service))) return true;
    return this.#options.includes?.(service, this.discovery.instances(service)[0]?.metadata ?? {}) === false;
  }

  /** `routed` is the path by which the route was chosen, and `path` the one that would go upstream. */
  hidesPath(route: CompiledRoute, routed: RequestPath, path: RequestPath): boolean {
    const { target, isAutomatic, definition } = route;
    if (this.exposesEveryActuator || (isAutomatic && this.#options.exposeActuator)) return false;
    for (const find of target.kind === 'service' ? this.#claimsOf(target.service).actuators : USUAL_ACTUATORS) {
      for (const { texts } of path.readings) {
        const hit = find(texts);
        if (!hit || (!isAutomatic && (hit.isHealth || spellsOut(route, routed, hit.sign)))) continue;
        return parseBoolean(definition.metadata?.['expose-actuator'] ?? '') !== true;
      }
    }
    return false;
  }

  /** Drops what was worked out for the services that have left. */
  forgetDeparted(): void {
    const listed = new Set(this.discovery.services());
    for (const service of this.#claims.keys())
      if (!listed.has(service) && this.discovery.instances(service).length === 0) this.#claims.delete(service);
  }

  #isExposedByName(service: string): boolean {
    return isAmong(this.#options.exposedServices, service);
  }

  #claimsOf(service: string): Claims {
    const claims = this.#claims.get(service) ?? new Claims();
    this.#claims.set(service, claims);
    return claims.of(this.discovery.instances(service));
  }
}

function isAmong(patterns: readonly string[], service: string): boolean {
  return patterns.some((pattern) => matchesWildcards(pattern.toLowerCase(), service.toLowerCase()));
}

/** Whether the route's author wrote a segment: in the pattern that took the request, or in a filter that sets the path. */
function spellsOut({ predicates, filters }: CompiledRoute, routed: RequestPath, segment: string): boolean {
  return (
    predicates.some(({ pathPatterns = [] }) =>
      pathPatterns.some((pattern) => pattern.names(segment) && pattern.match(routed.segments)),
    ) || filters.some(({ writesPath }) => writesPath?.toLowerCase().split('/').includes(segment))
  );
}

/** What the instances of one service say of themselves. It counts them, so that a change need not go through all. */
class Claims {
  optOuts = 0;
  configServers = 0;
  /** One for each place that an actuator is at. */
  actuators: ActuatorFinder[] = USUAL_ACTUATORS;
  readonly #tracker = new ListTracker<Instance>();
  readonly #placeCounts = new Map<Place, number>([[USUAL_PLACE, Infinity]]);
  #instances: readonly Instance[] | undefined;

  of(instances: readonly Instance[]): this {
    // With none up, their last word holds, or a hidden service would show itself by a 503.
    if (instances === this.#instances || instances.length === 0) return this;
    this.#instances = instances;
    const { added, removed } = this.#tracker.changesTo(instances);
    for (const instance of added) this.#count(instance, 1);
    for (const instance of removed) this.#count(instance, -1);
    this.actuators = [...Array.from(this.#placeCounts.keys(), actuatorAt), actuatorAnywhere];
    return this;
  }

  #count(instance: Instance, step: number): void {
    if (instance.metadata[OPT_OUT_KEY]?.toLowerCase() === 'false') this.optOuts += step;
    if (instance.metadata.configPath !== undefined) this.configServers += step;
    const place = placeOf(instance);
    if (place === undefined) return;
    const count = (this.#placeCounts.get(place) ?? 0) + step;
    if (count > 0) this.#placeCounts.set(place, count);
    else this.#placeCounts.delete(place);
  }
}
