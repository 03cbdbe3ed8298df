import type { ServerResponse } from 'node:http';
import { availableParallelism } from 'node:os';
import { type Grant, type Metadata, type Status, STATUSES } from '@rollcall/core';
import { encodeServerStatus } from '@rollcall/core/codec';
import { sendJson } from '@rollcall/wire/serving';
import { replyFormat, type Routed, sendDocument } from '../http/exchange';
import type { SelfPreservationStatus } from '../leases/events';
import type { LinkStatus } from '../leases/link-status';
import type { Registry } from '../leases/registry';
import type { ResolvedApiOptions } from './options';
import type { RecentChanges } from './recent-changes';
import type { WatchHub } from './watch-hub';

/** The reply of `/api/v1/status`. */
export interface RegistryStatus {
  nodeId: string;
  /** The registry's own time, by which its other times are to be read. */
  nowMs: number;
  uptimeMs: number;
  isCopying: boolean;
  /** Present while instances that a restart has lost may still be coming back. */
  recoveryRemainingMs?: number;
  instances: Partial<Record<Status, number>>;
  watchers: number;
  selfPreservation: SelfPreservationStatus;
  links: LinkStatus[];
  /** What the caller's credentials allow. */
  grant: Grant;
}

export function statusRoutes(
  registry: Registry,
  hub: WatchHub,
  recent: RecentChanges,
  { describeSelf, regions }: ResolvedApiOptions,
) {
  const { internals } = registry;
  return {
    eureka: (request: Routed, response: ServerResponse): void => {
      const format = replyFormat(request);
      const status = {
        generalStats: generalStats(registry.uptimeMs),
        applicationStats: replicaStats(internals.links()),
        instance: describeSelf(),
      };
      sendDocument(response, format, encodeServerStatus(status, format));
    },

    history: (_request: Routed, response: ServerResponse): void => {
      sendJson(response, 200, recent.read());
    },

    own: (_request: Routed, response: ServerResponse, grant: Grant): void => {
      sendJson(response, 200, {
        nodeId: internals.options.nodeId,
        nowMs: internals.clock.wallMs(),
        uptimeMs: Math.floor(registry.uptimeMs),
        isCopying: internals.isCopying,
        recoveryRemainingMs: registry.recoveryRemainingMs || undefined,
        instances: Object.fromEntries(STATUSES.map((status) => [status, registry.read.count(status)])),
        watchers: hub.watcherCount,
        selfPreservation: registry.selfPreservation(),
        links: [...internals.links(), ...(regions?.links() ?? [])],
        grant,
      } satisfies RegistryStatus);
    },
  };
}

/** With Eureka's punctuation. */
function replicaStats(links: readonly LinkStatus[]): Metadata {
  const peers = links.filter(({ kind }) => kind !== 'self' && kind !== 'redis');
  const listed = (isUp: boolean): string =>
    peers.flatMap(({ state, address }) => ((state === 'up') === isUp ? `${address},` : [])).join('');
  return {
    'registered-replicas': peers.map(({ address }) => address).join(', '),
    'available-replicas': listed(true),
    'unavailable-replicas': listed(false),
  };
}

function generalStats(uptimeMs: number): Metadata {
  const { heapTotal, heapUsed } = process.memoryUsage();
  const megabytes = (bytes: number): string => `${Math.round(bytes / 2 ** 20)}mb`;
  const days = Math.floor(uptimeMs / 86_400_000);
  const hoursAndMinutes = new Date(uptimeMs).toISOString().slice(11, 16);
  return {
    'num-of-cpus': String(availableParallelism()),
    'total-avail-memory': megabytes(heapTotal),
    'current-memory-usage': `${megabytes(heapUsed)} (${Math.round((100 * heapUsed) / heapTotal)}%)`,
    'server-uptime': days === 0 ? hoursAndMinutes : `${days} ${days === 1 ? 'day' : 'days'} ${hoursAndMinutes}`,
  };
}
