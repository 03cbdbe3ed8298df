import type { Discovery, Instance } from '@rollcall/core';
import { wildcard } from '../paths/java-regex';
import type { RequestPath } from '../paths/request-path';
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

interface Verdict {
  isHidden: boolean;
  /** Where its actuator is, as segments. */
  actuatorBases: string[][];
}

/** Decides what the automatic routes leave out. */
export class Exposure {
  readonly #discovery: Discovery;
  readonly #ignored: RegExp[];
  readonly #exposed: RegExp[];
  readonly #exposeActuator: boolean;
  readonly #includes: AutomaticRoutesOptions['includes'];
  readonly #verdicts = new WeakMap<readonly Instance[], Verdict>();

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
    if (this.#verdictOn(service).isHidden) return true;
    return this.#includes?.(service, this.#discovery.instances(service)[0]?.metadata ?? {}) === false;
  }

  /** `path` is the one that would go upstream. */
  hidesPath(service: string, path: RequestPath): boolean {
    if (this.#exposeActuator) return false;
    const { actuatorBases } = this.#verdictOn(service);
    return path.readings.some(({ texts }) =>
      actuatorBases.some((base) => base.every((text, index) => texts[index] === text)),
    );
  }

  #isExposedByName(service: string): boolean {
    return this.#exposed.some((pattern) => pattern.test(service));
  }

  #verdictOn(service: string): Verdict {
    const instances = this.#discovery.instances(service);
    let verdict = this.#verdicts.get(instances);
    if (verdict) return verdict;
    const optsOut = instances.some(({ metadata }) => metadata[OPT_OUT_KEY]?.toLowerCase() === 'false');
    const isConfigServer = instances.some(({ metadata }) => metadata.configPath !== undefined);
    const bases = new Set(['/actuator', ...instances.flatMap(actuatorBaseOf)]);
    verdict = {
      isHidden: optsOut || (isConfigServer && !this.#isExposedByName(service)),
      actuatorBases: Array.from(bases, (base) => base.split('/').filter((text) => text !== '')),
    };
    this.#verdicts.set(instances, verdict);
    return verdict;
  }
}

/** A context path moves the actuator, and its health URL shows where to. */
function actuatorBaseOf({ healthCheckUrl = '' }: Instance): string[] {
  const base = /^https?:\/\/[^/]+((?:\/[^/]+)*?\/(?:actuator|manage|management))\//.exec(
    healthCheckUrl.toLowerCase(),
  )?.[1];
  return base === undefined ? [] : [base];
}
