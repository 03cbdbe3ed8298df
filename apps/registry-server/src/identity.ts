import { hostname } from 'node:os';
import {
  createInstance,
  type Instance,
  isLoopback,
  ownAddresses,
  portOf,
  type SettingsReader,
  type SettingsSchema,
  withoutBrackets,
} from '@rollcall/core';
import type { BoundAddress } from '@rollcall/service';

// prettier-ignore
export const IDENTITY_SETTINGS = {
  name: { key: 'spring.application.name', type: 'text', about: 'The name in `/actuator/info` and `/eureka/status`. Default `registry`.' },
  hostName: { key: 'eureka.instance.hostname', type: 'text', about: 'The name by which others reach this registry.' },
  ownUrl: { key: 'eureka.server.my-url', type: 'text', secret: true, about: 'The entry of `defaultZone` that is this registry, where its host and port do not show it.' },
  urls: { key: 'eureka.client.service-url.default-zone', type: 'list', secret: true, about: 'May list this registry itself. Others are named in a warning, as a registry runs alone.' },
} as const satisfies SettingsSchema;

/** Who this registry is, as its settings tell. */
export class Identity {
  readonly name: string;
  readonly #hostName: string | undefined;
  readonly #otherUrls: string[];

  constructor(settings: SettingsReader) {
    const { name = 'registry', hostName, ownUrl, urls = [] } = settings.read(IDENTITY_SETTINGS);
    const bare = (url: string): string =>
      url
        .trim()
        .replace(/^(\w+:\/\/)?.*@/s, '$1')
        .replace(/\/+$/, '');
    // A comma in a password has split its URL.
    const whole = urls.join(',').split(/,(?=https?:\/\/)/);
    this.name = name;
    this.#hostName = hostName;
    this.#otherUrls = whole.map(bare).filter((url) => url !== bare(ownUrl ?? ''));
  }

  /** The `host:port` of each listed registry that is not this one. */
  peers({ port }: BoundAddress): string[] {
    const ownHosts = [hostname(), this.#hostName, ...ownAddresses()].map((host) => host?.toLowerCase());
    return this.#otherUrls.flatMap((text) => {
      if (!URL.canParse(text)) return [];
      const url = new URL(text);
      const isOwnHost = isLoopback(url.hostname) || ownHosts.includes(withoutBrackets(url.hostname));
      return isOwnHost && portOf(url) === port ? [] : [url.host];
    });
  }

  describe({ host, port }: BoundAddress): Instance {
    const hostName = this.#hostName ?? hostname();
    const id = `${hostName}:${this.name}:${port}`;
    return createInstance({ id, app: this.name, hostName, ipAddr: host, port: { number: port, enabled: true } });
  }
}
