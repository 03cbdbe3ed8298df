import { hostname } from 'node:os';
import { createInstance, type Instance, type SettingsReader, type SettingsSchema } from '@rollcall/core';
import { isLoopback, isWildcard, ownAddresses, parseEndpoint, portOf } from '@rollcall/core/addresses';
import type { BoundAddress } from '@rollcall/wire/serving';
import { eurekaUrlOf } from './cluster-settings';

// prettier-ignore
export const IDENTITY_SETTINGS = {
  name: { key: 'spring.application.name', type: 'text', about: 'The name in `/actuator/info` and `/eureka/status`. Default `registry`.' },
  hostName: { key: 'eureka.instance.hostname', type: 'text', about: 'The name by which others reach this registry.' },
  ownUrl: { key: 'eureka.server.my-url', type: 'text', secret: true, about: 'The entry of the peer list that is this node, if the node cannot reach itself there.' },
} as const satisfies SettingsSchema;

/** Who this registry is, as its settings tell. */
export class Identity {
  readonly name: string;
  readonly #hostName: string | undefined;
  readonly #ownUrl: string | undefined;

  constructor(settings: SettingsReader) {
    const { name = 'registry', hostName, ownUrl } = settings.read(IDENTITY_SETTINGS);
    this.name = name;
    this.#hostName = hostName;
    this.#ownUrl = ownUrl && eurekaUrlOf(ownUrl, IDENTITY_SETTINGS.ownUrl, settings);
  }

  /** Only what is certain without asking. Any other URL of ours is found out by the node id in its reply. */
  isOwnUrl(text: string, bound: BoundAddress): boolean {
    const { eurekaUrl, host } = parseEndpoint(text);
    if (eurekaUrl === this.#ownUrl) return true;
    if (portOf(new URL(eurekaUrl)) !== bound.port) return false;
    if (isWildcard(bound.host)) return isLoopback(host) || [hostname().toLowerCase(), ...ownAddresses()].includes(host);
    return host === bound.host || (host === 'localhost' && ['127.0.0.1', '::1'].includes(bound.host));
  }

  describe({ host, port }: BoundAddress): Instance {
    const hostName = this.#hostName ?? hostname();
    const id = `${hostName}:${this.name}:${port}`;
    return createInstance({ id, app: this.name, hostName, ipAddr: host, port: { number: port, enabled: true } });
  }
}
