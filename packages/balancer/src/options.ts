import { type IRule, POLICY_OPTIONS, RIBBON, type RuleFunction, type ServerListFilter } from '@rollcall/call';
import type { TrafficBook } from '@rollcall/core';
import { option, type OptionsOf } from '@rollcall/core/options';
import type { IPing } from './pings';
import type { ServerList } from './server-list';
import type { ServerListUpdater } from './updaters';

export const LOAD_BALANCER_OPTIONS = {
  /** The service's name, for messages. */
  name: option.text({ required: true }),
  /** Where the servers come from, such as `staticServerList` or `discoveryServerList`. */
  serverList: option.value<ServerList>({ required: true }),
  /** Default: zone avoidance, which is round robin where there are no zones. */
  rule: option.value<IRule | RuleFunction>(),
  /** They narrow the list, in this order. Default: none. */
  filters: option.value<readonly ServerListFilter[]>(),
  /** Default: none, and the list is consulted at every choice. */
  updater: option.value<ServerListUpdater>(),
  /** Default: none, and every server is alive. */
  ping: option.value<IPing | false>(),
  /** How often every server is pinged. */
  pingIntervalMs: option.duration({
    default: 30_000,
    min: 1,
    key: `${RIBBON}.NFLoadBalancerPingInterval`,
    inSeconds: true,
  }),
  /** A server that takes longer to answer a ping is not alive. */
  pingTimeoutMs: option.duration({ default: 2_000, min: 1 }),
  /** How long a connection may take to open. The gateway and the typed client keep to it. Default: their own limit. */
  connectTimeoutMs: option.duration({ min: 1, key: `${RIBBON}.ConnectTimeout` }),
  /** Where its calls are counted for the dashboard. Default: with those of the discovery that its list comes from. */
  traffic: option.value<TrafficBook>(),
  ...POLICY_OPTIONS,
};

export interface LoadBalancerOptions extends OptionsOf<typeof LOAD_BALANCER_OPTIONS> {}
