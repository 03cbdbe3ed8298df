import { Resolver } from 'node:dns/promises';
import { type Clock, RollcallError } from '@rollcall/core';
import { type Endpoint, formatAddress, parseEndpoint } from '@rollcall/core/addresses';
import { messageOf } from '@rollcall/core/errors';
import { type Resolved, resolveOptions } from '@rollcall/core/options';
import { REGISTRY_DNS_OPTIONS, type RegistryDnsOptions } from '../options';

const MAX_NAMES_PER_RECORD = 100;

/** Eureka's convention: `txt.<region>.<domain>` lists a name for each zone, and `txt.<that name>` lists its hosts. */
export class DnsEndpoints {
  readonly #options: Resolved<typeof REGISTRY_DNS_OPTIONS>;
  readonly #resolver = new Resolver({ timeout: 2_000, tries: 2 });
  readonly #clock: Clock;
  #known: Endpoint[] = [];
  #refreshAtMs = -Infinity;
  #lookup: Promise<void> | undefined;

  constructor(options: RegistryDnsOptions, clock: Clock) {
    const { servers } = (this.#options = resolveOptions('registryDns', REGISTRY_DNS_OPTIONS, options));
    this.#clock = clock;
    if (servers) this.#resolver.setServers(servers);
  }

  /** Waits for DNS only while no registry is known. Later look-ups run behind, and a failed one changes nothing. */
  async current(): Promise<readonly Endpoint[]> {
    if (this.#known.length === 0) await this.#refresh();
    else if (this.#clock.monotonicMs() >= this.#refreshAtMs) this.#refresh().catch(() => undefined);
    return this.#known;
  }

  close(): void {
    this.#resolver.cancel();
  }

  #refresh(): Promise<void> {
    this.#refreshAtMs = this.#clock.monotonicMs() + this.#options.refreshIntervalMs;
    return (this.#lookup ??= this.#lookUp().finally(() => (this.#lookup = undefined)));
  }

  async #lookUp(): Promise<void> {
    const { region, domain } = this.#options;
    const zoneNames = await this.#namesAt(`${region}.${domain}`);
    const zones = await Promise.allSettled(zoneNames.map((name) => this.#endpointsOf(name)));
    const endpoints = zones.flatMap((zone) => (zone.status === 'fulfilled' ? zone.value : []));
    if (endpoints.length === 0) throw (zones[0] as PromiseRejectedResult).reason;
    this.#known = endpoints;
  }

  async #endpointsOf(zoneName: string): Promise<Endpoint[]> {
    const { secure, port, path } = this.#options;
    const hosts = await this.#namesAt(zoneName);
    const urlOf = (host: string): string =>
      `${secure ? 'https' : 'http'}://${formatAddress(host, port)}/${path.replace(/^\//, '')}`;
    return hosts.map((host) => parseEndpoint(urlOf(host), zoneName.split('.')[0]));
  }

  async #namesAt(name: string): Promise<string[]> {
    try {
      const records = await this.#resolver.resolveTxt(`txt.${name}`);
      const names = records.flat().flatMap((text) => text.match(/[^\s"]+/g) ?? []);
      if (names.length === 0) throw new Error('it is empty');
      return names.slice(0, MAX_NAMES_PER_RECORD);
    } catch (cause) {
      const message = `The TXT record txt.${name} gives no registry: ${messageOf(cause)}.`;
      throw new RollcallError('REGISTRY_UNREACHABLE', message, { cause });
    }
  }
}
