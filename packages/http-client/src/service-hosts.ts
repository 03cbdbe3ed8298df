import { isIP } from 'node:net';
import type { LoadBalancer, LoadBalancerOptions } from '@rollcall/balancer';
import type { ServiceDirectory } from '@rollcall/balancer/directory';
import type { Discovery } from '@rollcall/core';
import { withoutBrackets } from '@rollcall/core/addresses';
import { ServiceAgent } from '@rollcall/wire/tls';

/** The timeout is under the five seconds after which Node.js servers close an idle connection. */
export const AGENT_OPTIONS = { keepAlive: true, timeout: 4_000 };

/** Tells which URLs name a service, and gives the balancer of each. */
export class ServiceHosts {
  /** Names with a dot that have been services. They stay so, as such a name in DNS may be someone else's. */
  readonly #domains = new Set<string>();
  readonly #agents = new WeakMap<LoadBalancer, ServiceAgent>();

  constructor(
    private readonly directory: ServiceDirectory,
    private readonly tls: Discovery['serviceTls'],
    private readonly optionsFor: (service: string) => Partial<LoadBalancerOptions> | undefined,
  ) {}

  /** Undefined for a URL with a port, an address or a domain that is no service. Throws `NO_INSTANCE`. */
  balancerOf({ protocol, hostname: name, port }: URL): LoadBalancer | undefined {
    if (!/^https?:$/.test(protocol) || port !== '' || name === 'localhost' || isIP(withoutBrackets(name)))
      return undefined;
    const { directory } = this;
    const known = directory.find(name);
    if (known) return known;
    if (directory.isListed(name)) {
      if (name.includes('.')) this.#domains.add(name);
      return directory.add(name, this.optionsFor(name) ?? {});
    }
    if (name.includes('.') && !this.#domains.has(name)) return undefined;
    throw directory.noInstance(name);
  }

  /** For a service's instances that speak TLS. Undefined if the discovery has no certificates for them. */
  agentOf(balancer: LoadBalancer): ServiceAgent | undefined {
    if (this.tls && !this.#agents.has(balancer))
      this.#agents.set(balancer, new ServiceAgent(balancer.name, this.tls, AGENT_OPTIONS));
    return this.#agents.get(balancer);
  }
}

/** The URL at one instance. */
export function urlAt({ origin, port }: { origin: string; port: number }, url: URL): URL {
  const target = new URL(origin + url.pathname + url.search);
  // As in Spring, a caller that asks for TLS gets it, whatever the instance has registered.
  if (url.protocol === 'https:') Object.assign(target, { protocol: url.protocol, port });
  return Object.assign(target, { username: url.username, password: url.password });
}
