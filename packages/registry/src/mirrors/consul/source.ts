import { RollcallError } from '@rollcall/core';
import { option, resolveOptions } from '@rollcall/core/options';
import type { Feed } from '../source';
import { CatalogWatch } from './catalog-watch';
import { ConsulApi } from './consul-api';
import { CONSUL_MIRROR_OPTIONS, type ConsulMirrorOptions } from './options';

export const CONSUL = {
  title: 'Consul',
  option: option.nested<ConsulMirrorOptions>(CONSUL_MIRROR_OPTIONS, { key: 'rollcall.registry.consul' }),
  prepare(given: Partial<ConsulMirrorOptions> = {}) {
    // A token alone may be the machine's, as Consul's own command reads the same variable.
    if (Object.keys(given).every((name) => name === 'token')) return undefined;
    if (given.url === undefined)
      throw new RollcallError('INVALID_OPTION', 'The mirror of Consul has options and no URL; add --consul <url>.');
    const options = resolveOptions('The mirror of Consul', CONSUL_MIRROR_OPTIONS, { ...given, url: given.url });
    const api = new ConsulApi(options);
    const run = (feed: Feed) => new CatalogWatch(api, feed, options).run().finally(api.close.bind(api));
    const scope = JSON.stringify([api.address, options.datacenter, options.tags]);
    return () => Promise.resolve({ address: api.address, scope, run });
  },
};
