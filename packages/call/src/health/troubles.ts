import type { Trouble } from '@rollcall/core/traffic';
import type { ServerPool } from './server-pool';
import type { ServerRecord } from './server-stats';

/** An instance stays set aside until a call tries it. If none has for this long after its time was up, it is not reported. */
const UNTRIED_MS = 10_000;
const STUCK_MS = 4_000;
/** Fewer may just be slow requests. */
const LEAST_STUCK = 3;

/** The instances that are set aside, and those that have stopped answering with no sibling to be compared with. */
export function troublesIn(pool: ServerPool, nowMs: number): Trouble[] {
  const aside = pool.troubledRecords().flatMap(({ id, state }) => {
    if (state.kind !== 'aside' || (!state.trial && nowMs > state.untilMs + UNTRIED_MS)) return [];
    return { id, reason: state.reason, forMs: Math.round(nowMs - state.sinceMs) };
  });
  return [...aside, ...stuckIn(pool, nowMs)];
}

function stuckIn({ monitor: { heads } }: ServerPool, nowMs: number): Trouble[] {
  const oldestWaitsMs = new Map<ServerRecord, number>();
  for (const { record, startMs, sinceMs } of heads.list) {
    if (nowMs - startMs < STUCK_MS) break;
    if (record.isAside || sinceMs <= record.repliedAtMs || sinceMs === Infinity) continue;
    if (!oldestWaitsMs.has(record)) oldestWaitsMs.set(record, nowMs - sinceMs);
  }
  // A service of long polls shows that by its earlier replies.
  const leastMs = Math.max(STUCK_MS, ...heads.recent.all.map(({ lastedMs }) => 2 * lastedMs));
  return [...oldestWaitsMs].flatMap(([{ id, activeRequests }, forMs]) =>
    forMs >= leastMs && activeRequests >= LEAST_STUCK
      ? { id, reason: 'waiting' as const, forMs: Math.round(forMs) }
      : [],
  );
}
