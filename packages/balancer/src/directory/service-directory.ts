import type { Discovery, RollcallError, TrafficBook } from '@rollcall/core';
import { LoadBalancer } from '../load-balancer';
import type { LoadBalancerOptions } from '../options';
import { discoveryServerList, emptyListError } from '../server-list';

/** How one service is balanced. A `serverList` replaces discovery, and a `vipAddress` is looked up there in place of the name. */
export type ServiceBalancing = Partial<LoadBalancerOptions> & { vipAddress?: string };

interface Entry {
  readonly balancer: LoadBalancer;
  /** What it is looked up as. Undefined if its servers do not come from discovery. */
  readonly discoveredAs: string | undefined;
}

/** A balancer for each service that a program calls, made when first needed and dropped when the service has gone. */
export class ServiceDirectory {
  readonly #entries = new Map<string, Entry>();
  /** Those of an earlier directory, until each is replaced or its service has gone. */
  #inherited = new Map<string, Entry>();
  #listedNames: readonly string[] | undefined;

  constructor(
    private readonly discovery: Discovery,
    private readonly traffic: TrafficBook,
    private readonly onGone?: (name: string) => void,
  ) {}

  /** Balancers made from now on start from what the other's know of their instances' health. */
  inherit(earlier: ServiceDirectory): void {
    this.#inherited = new Map([...earlier.#inherited, ...earlier.#entries]);
  }

  find(key: string): LoadBalancer | undefined {
    this.#dropDeparted();
    return this.#entries.get(key)?.balancer;
  }

  /** Whether the registry has it, in any status. */
  isListed(name: string): boolean {
    return this.discovery.instances(name).length > 0 || this.discovery.services().includes(name.toLowerCase());
  }

  /** Throws `NO_INSTANCE` for a service that is not listed, as names may come from anyone and each would stay. */
  add(key: string, { name = key, vipAddress = name, serverList, ...options }: ServiceBalancing): LoadBalancer {
    if (!serverList && !this.isListed(vipAddress)) throw this.noInstance(name, vipAddress);
    const balancer = new LoadBalancer({
      name,
      traffic: this.traffic,
      ...options,
      serverList: serverList ?? discoveryServerList(this.discovery, vipAddress),
    });
    this.#entries.set(key, { balancer, discoveredAs: serverList ? undefined : vipAddress });
    const earlier = this.#inherited.get(key)?.balancer;
    this.#inherited.delete(key);
    if (earlier) balancer.engine.pool.inherit(earlier.engine.pool);
    return balancer;
  }

  /** Counts a call that ends before it has a balancer, and gives its error. */
  noInstance(name: string, vipAddress = name): RollcallError {
    this.traffic.countNoInstance(name);
    return emptyListError(name, discoveryServerList(this.discovery, vipAddress));
  }

  stop(): void {
    for (const { balancer } of this.#entries.values()) balancer.stop();
  }

  #dropDeparted(): void {
    const names = this.discovery.services();
    if (names === this.#listedNames) return;
    this.#listedNames = names;
    for (const [key, { discoveredAs }] of this.#inherited)
      if (discoveredAs !== undefined && !this.isListed(discoveredAs)) this.#inherited.delete(key);
    for (const [key, { balancer, discoveredAs }] of this.#entries) {
      // A rule that waits for an instance is meant for the time in which the service has none.
      if (discoveredAs === undefined || this.isListed(discoveredAs) || balancer.engine.options.rule.waitMs) continue;
      balancer.stop();
      this.#entries.delete(key);
      this.onGone?.(balancer.name);
    }
  }
}
