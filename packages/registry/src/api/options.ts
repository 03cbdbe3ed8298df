import { AccessControl, type Instance, type Logger } from '@rollcall/core';
import { requireRange, silentLogger } from '@rollcall/core/internal';
import type { CircuitOptions } from '../circuits/instance-streams';
import type { RemoteRegions } from '../regions/remote-regions';

export interface WatchOptions {
  /** Default 20,000. */
  maxWatchers?: number;
  /** A reader that falls this far behind is dropped. Its first snapshot does not count. Default 4 MiB. */
  maxBufferBytes?: number;
  /** How many changes are kept for readers that resume. Default 10,000. */
  historySize?: number;
  /** Default 5,000. */
  keepAliveMs?: number;
}

export interface RegistryApiOptions {
  /** Default: open to all. */
  access?: AccessControl;
  /** After inflating. Default 1 MiB. */
  maxBodyBytes?: number;
  /** When false, `apps/delta` answers 403, and Eureka clients fetch in full. Default true. */
  serveDeltas?: boolean;
  /** The limits of the stream of changes. */
  watch?: WatchOptions;
  /** How the instances' figures are gathered for the dashboard. */
  circuits?: CircuitOptions;
  /** The server's own record, for Eureka's status document. */
  describeSelf?: () => Instance | undefined;
  /** Other regions to show beside this one. */
  regions?: RemoteRegions;
  /** Default: nothing is logged. */
  logger?: Logger;
}

export type ResolvedApiOptions = Required<Omit<RegistryApiOptions, 'regions'>> &
  Pick<RegistryApiOptions, 'regions'> & { watch: Required<WatchOptions> };

export function resolveApiOptions({
  access = new AccessControl(),
  maxBodyBytes = 1024 * 1024,
  serveDeltas = true,
  watch: { maxWatchers = 20_000, maxBufferBytes = 4 * 1024 * 1024, historySize = 10_000, keepAliveMs = 5_000 } = {},
  circuits = {},
  describeSelf = () => undefined,
  regions,
  logger = silentLogger,
}: RegistryApiOptions): ResolvedApiOptions {
  const watch = { maxWatchers, maxBufferBytes, historySize, keepAliveMs };
  requireRange({ maxBodyBytes, ...watch }, 1);
  return { access, maxBodyBytes, serveDeltas, watch, circuits, describeSelf, regions, logger };
}
