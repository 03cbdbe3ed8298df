import { AccessControl, type Instance } from '@rollcall/core';
import { option, type OptionsOf, type Resolved } from '@rollcall/core/options';
import { CIRCUIT_OPTIONS, type CircuitOptions } from '../circuits/instance-streams';
import type { RemoteRegions } from '../regions/remote-regions';

export const WATCH_OPTIONS = {
  /** Any more get 503. */
  maxWatchers: option.integer({ default: 20_000, min: 1, key: 'rollcall.registry.watch.max-watchers' }),
  /** A reader that falls this far behind is dropped. Its first snapshot does not count. */
  maxBufferBytes: option.size({ min: 1, default: 4 * 1024 * 1024, key: 'rollcall.registry.watch.buffer-size' }),
  /** How many changes are kept for readers that resume. */
  historySize: option.integer({ default: 10_000, min: 1, key: 'rollcall.registry.watch.history-size' }),
  /** How often a quiet stream is sent a comment. Clients give up on one after 2.5 times this. */
  keepAliveMs: option.duration({ default: 5_000, min: 1, max: 90_000, key: 'rollcall.registry.watch.keep-alive' }),
};

export interface WatchOptions extends OptionsOf<typeof WATCH_OPTIONS> {}

export const REGISTRY_API_OPTIONS = {
  /** Default: open to all. */
  access: option.value<AccessControl>({ default: new AccessControl() }),
  /** The largest body of a request, after inflating. */
  maxBodyBytes: option.size({ min: 1, default: 1024 * 1024, max: 2 ** 28, key: 'rollcall.registry.max-body-size' }),
  /** When false, `apps/delta` answers 403, and Eureka clients fetch in full. */
  serveDeltas: option.flag({ default: true }),
  /** The limits of the stream of changes. */
  watch: option.group<WatchOptions>(WATCH_OPTIONS, { key: '' }),
  /** How the instances' figures are gathered for the dashboard. */
  circuits: option.nested<CircuitOptions>(CIRCUIT_OPTIONS, { key: '' }),
  /** The server's own record, for Eureka's status document. */
  describeSelf: option.value<() => Instance | undefined>({ default: () => undefined }),
  /** Other regions to show beside this one. */
  regions: option.value<RemoteRegions>(),
  logger: option.logger,
};

export interface RegistryApiOptions extends OptionsOf<typeof REGISTRY_API_OPTIONS> {}

export type ResolvedApiOptions = Resolved<typeof REGISTRY_API_OPTIONS>;
