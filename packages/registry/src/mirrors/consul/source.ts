import { option, resolveOptions } from '@rollcall/core/options';
import type { Source } from '../source';
import { CatalogWatch } from './catalog-watch';
import { ConsulApi } from './consul-api';
import { CONSUL_MIRROR_OPTIONS, type ConsulMirrorOptions } from './options';

export const CONSUL = {
  title: 'Consul',
  option: option.nested<ConsulMirrorOptions>(CONSUL_MIRROR_OPTIONS, { key: 'rollcall.registry.consul' }),
  open(given: ConsulMirrorOptions): Source {
    const options = resolveOptions('The mirror of Consul', CONSUL_MIRROR_OPTIONS, given);
    const api = new ConsulApi(options);
    return {
      address: api.address,
      run: (feed) => new CatalogWatch(api, feed, options).run().finally(api.close.bind(api)),
    };
  },
};
