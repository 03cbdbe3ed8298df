import type { Discovery, Instance } from '@rollcall/core';
import { ListTracker } from '@rollcall/core/internal';
import { wildcard } from '../paths/java-regex';
import type { RequestPath } from '../paths/request-path';
import { actuatorPathsOf, type Place, placeOf, USUAL_PLACE } from './actuator-paths';
import type { RouteDefinition } from './route';

/** The usual names of registries and config servers. A Java Eureka that has no name registers as UNKNOWN. */
const INFRASTRUCTURE =
  /^((netflix-)?eureka(-?(server|service|registry))?|((service|jhipster)-?)?(registry|discovery)(-?(server|service))?|naming-?server|config(-?(server|service))?|unknown)(-?\d+)?$/;
const OPT_OUT_KEY = 'rollcall.expose';

export interface AutomaticRoutesOptions {
  /** The route of one service. Default: `/<service>/**`, with that prefix removed. */
  routeFor?: (service: string) => RouteDefinition;
  /** Services that no registry lists, in lower case. Their servers come from the option `balancer`. */
  fixedServices?: readonly string[];
  /** Whether a service gets one, given the metadata of its first instance. Default: all do. */
  includes?: (service: string, metadata: Readonly<Record<string, string>>) => boolean;
  /** Services that get none. `*` stands for anything. */
  ignoredServices?: readonly string[];
  /** Services that get one although they look like a registry or a config server. `*` stands for anything. */
  exposedServices?: readonly string[];
  /** Default false. */
  exposeActuator?: boolean;
}

/** Decides what the automatic routes leave out. */
export class Exposure {
  readonly #discovery: Discovery;
  readonly #ignored: RegExp[];
  readonly #exposed: RegExp[];
  readonly #exposeActuator: boolean;
  readonly #includes: AutomaticRoutesOptions['includes'];
  readonly #claims = new Map<string, Claims>();

  constructor(
    discovery: Discovery,
    { ignoredServices = [], exposedServices = [], exposeActuator = false, includes }: AutomaticRoutesOptions,
  ) {
    this.#discovery = discovery;
    this.#ignored = ignoredServices.map(wildcard);
    this.#exposed = exposedServices.map(wildcard);
    this.#exposeActuator = exposeActuator;
    this.#includes = includes;
  }

  /** By its name alone. One that is pattern syntax would route more than itself. */
  mayHaveRoute(service: string): boolean {
    if (!/^[\p{L}\p{N}_][\p{L}\p{N}_.-]*$/u.test(service) || this.#ignored.some((pattern) => pattern.test(service)))
      return false;
    return !INFRASTRUCTURE.test(service.replaceAll('_', '-')) || this.#isExposedByName(service);
  }

  /** By what its instances say. */
  isHidden(service: string): boolean {
    const { optOuts, configServers } = this.#claimsOf(service);
    if (optOuts > 0 || (configServers > 0 && !this.#isExposedByName(service))) return true;
    return this.#includes?.(service, this.#discovery.instances(service)[0]?.metadata ?? {}) === false;
  }

  /** `path` is the one that would go upstream. */
  hidesPath(service: string, path: RequestPath): boolean {
    if (this.#exposeActuator) return false;
    const { actuators } = this.#claimsOf(service);
    return path.readings.some(({ texts }) => actuators.some((covers) => covers(texts)));
  }

  /** Drops what was worked out for the services that have left. */
  forgetDeparted(): void {
    for (const service of this.#claims.keys())
      if (this.#discovery.instances(service).length === 0) this.#claims.delete(service);
  }

  #isExposedByName(service: string): boolean {
    return this.#exposed.some((pattern) => pattern.test(service));
  }

  #claimsOf(service: string): Claims {
    const claims = this.#claims.get(service) ?? new Claims();
    this.#claims.set(service, claims);
    return claims.of(this.#discovery.instances(service));
  }
}

/** What the instances of one service say of themselves. It counts them, so that a change need not go through all. */
class Claims {
  optOuts = 0;
  configServers = 0;
  /** For each place that an actuator is at, whether a path's segments lead into it. */
  actuators: ((texts: readonly string[]) => boolean)[] = [];
  readonly #tracker = new ListTracker<Instance>();
  readonly #placeCounts = new Map<Place, number>([[USUAL_PLACE, Infinity]]);
  #instances: readonly Instance[] | undefined;

  of(instances: readonly Instance[]): this {
    if (instances === this.#instances) return this;
    this.#instances = instances;
    const { added, removed } = this.#tracker.changesTo(instances);
    for (const instance of added) this.#count(instance, 1);
    for (const instance of removed) this.#count(instance, -1);
    this.actuators = Array.from(this.#placeCounts.keys(), actuatorPathsOf);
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
