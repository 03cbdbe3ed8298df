import { without } from '@rollcall/core/collections';
import type { Server } from '../server';
import type { ServerRecord } from './server-stats';

/** About the least time in which a process is back on its port. */
const RESTART_MS = 1_000;

/** Longer than socket.io and SockJS hold a poll. */
const LONGEST_SILENCE_MS = 30_000;

/**
 * From the best to the worst. `offered` includes servers that take only some calls, and is followed by the `healthy` ones
 * among them. The rest are last resorts.
 */
export const LEVELS = { offered: 0, healthy: 1, working: 2, answering: 3, alive: 4 } as const;

export interface Tier {
  readonly servers: readonly Server[];
  readonly level: number;
}

/** In use, even if not yet at its full share. */
export function isWorking(record: ServerRecord): boolean {
  return record.isAlive && !record.isSuspect && !record.isAside;
}

/** If only with errors. */
export function isAnswering({ isAlive, state }: ServerRecord): boolean {
  return isAlive && (state.kind !== 'aside' || state.reason === 'errors');
}

export function takesConnections(record: ServerRecord): boolean {
  return record.successiveConnectionFailures === 0;
}

export function mayHaveRestarted(record: ServerRecord, nowMs: number): boolean {
  return nowMs - record.connectionFailedAtMs >= RESTART_MS;
}

/** Not known to be dead or hung. */
export function isReachable(record: ServerRecord): boolean {
  return takesConnections(record) && record.asideFor !== 'stalled';
}

/** Sessions that move are lost, so they stay with an instance that is only slow. */
export function keepsSessions(record: ServerRecord, nowMs: number): boolean {
  if (!record.isAside) return record.isAlive;
  return record.asideFor === 'stalled' && takesConnections(record) && nowMs - record.repliedAtMs < LONGEST_SILENCE_MS;
}

/** Working, or ready for its trial. */
export function isOffered(record: ServerRecord, nowMs: number): boolean {
  const { state } = record;
  return state.kind === 'aside' ? record.isAlive && !state.trial && nowMs >= state.untilMs : isWorking(record);
}

/**
 * Ever wider sets to choose from, none of them empty: the healthy among the preferred, all the healthy, those that at
 * least answer, and those that are merely alive. All but the `troubled` are in full health, and are not looked at.
 */
export function tiersOf(
  preferred: readonly Server[],
  allowed: readonly Server[],
  troubled: readonly Server[],
  recordOf: (server: Server) => ServerRecord,
  nowMs: number,
): Tier[] {
  const where = (servers: readonly Server[], test: (record: ServerRecord) => boolean): readonly Server[] =>
    without(
      servers,
      troubled.filter((server) => !test(recordOf(server))),
    );
  const tiers: Tier[] = [];
  let width = 0;
  for (const servers of [preferred, allowed]) {
    const offered = where(servers, (record) => isOffered(record, nowMs));
    if (offered.length <= width) continue;
    width = offered.length;
    const healthy = where(offered, ({ state }) => state.kind === 'healthy');
    if (healthy.length < offered.length) tiers.push({ servers: offered, level: LEVELS.offered });
    if (healthy.length > 0) tiers.push({ servers: healthy, level: LEVELS.healthy });
  }

  const alive = where(allowed, ({ isAlive }) => isAlive);
  width = tiers.findLast(({ level }) => level === LEVELS.healthy)?.servers.length ?? 0;
  for (const tier of [
    { servers: where(alive, isWorking), level: LEVELS.working },
    { servers: where(alive, isAnswering), level: LEVELS.answering },
    { servers: alive, level: LEVELS.alive },
  ]) {
    if (tier.servers.length > width) tiers.push(tier);
    width = Math.max(width, tier.servers.length);
  }
  return tiers;
}
