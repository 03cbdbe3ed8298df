import { isIP } from 'node:net';
import { discoveryServerList, LoadBalancer, type LoadBalancerOptions } from '@rollcall/balancer';
import { type Discovery, type Logger, RollcallError } from '@rollcall/core';
import { quote, trafficOf, withoutBrackets } from '@rollcall/core/internal';

export type BalancerFor = (service: string) => Partial<LoadBalancerOptions>;

/** Tells which URLs name a service, and keeps a balancer for each service that has been called. */
export class ServiceHosts {
  readonly #balancers = new Map<string, LoadBalancer>();

  constructor(
    private readonly discovery: Discovery,
    private readonly optionsFor: BalancerFor | undefined,
    private readonly logger?: Logger,
  ) {}

  /** Undefined for a URL with a port, an address or a domain that is no service. Throws `NO_INSTANCE`. */
  balancerOf({ protocol, hostname: name, port }: URL): LoadBalancer | undefined {
    if (!/^https?:$/.test(protocol) || port !== '' || name === 'localhost' || isIP(withoutBrackets(name)))
      return undefined;
    const { discovery, logger } = this;
    const known = this.#balancers.get(name);
    if (known) return known;
    const isListed = discovery.instances(name).length > 0 || discovery.services().includes(name);
    if (!isListed && name.includes('.')) return undefined;
    const serverList = discoveryServerList(discovery, name);
    // A bare name must not fall through to DNS, where it may be someone else's.
    if (!isListed) {
      trafficOf(discovery).countNoInstance(name);
      throw new RollcallError('NO_INSTANCE', `No instance of ${quote(name)} is up. ${serverList.whyEmpty?.() ?? ''}`);
    }
    const balancer = new LoadBalancer({ name, serverList, logger, ...this.optionsFor?.(name) });
    this.#balancers.set(name, balancer);
    return balancer;
  }
}

/** The URL at one instance. */
export function urlAt({ origin, port }: { origin: string; port: number }, url: URL): URL {
  const target = new URL(origin + url.pathname + url.search);
  // As in Spring, a caller that asks for TLS gets it, whatever the instance has registered.
  if (url.protocol === 'https:') Object.assign(target, { protocol: url.protocol, port });
  return Object.assign(target, { username: url.username, password: url.password });
}
