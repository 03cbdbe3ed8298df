import { option, type OptionsOf, type Resolved } from '@rollcall/core/options';

export const CONSUL_MIRROR_OPTIONS = {
  /** An agent or a server, such as `http://localhost:8500`. */
  url: option.text({ required: true, key: 'url', secret: true }),
  /** It needs the right to read services and nodes. The variable `CONSUL_HTTP_TOKEN` sets it too. */
  token: option.text({ key: 'token', aliases: ['consul.http.token'], secret: true, emptyIsAbsent: true }),
  /** Default: the agent's own. */
  datacenter: option.text({ key: 'datacenter', emptyIsAbsent: true }),
  /** Mirrors only the instances that have all of these tags. */
  tags: option.list({ default: [], key: 'tags' }),
  /** PEM certificates to trust. Default: those that Node.js trusts. */
  ca: option.pem({ key: 'trust-certificate' }),
  /** How many services are watched, each on a connection. Any more are asked for in turn. Consul allows a client 200. */
  maxWatches: option.integer({ default: 150, key: 'max-watches' }),
};

export interface ConsulMirrorOptions extends OptionsOf<typeof CONSUL_MIRROR_OPTIONS> {}

export type ConsulOptions = Resolved<typeof CONSUL_MIRROR_OPTIONS>;
