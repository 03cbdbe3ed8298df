import type { Change, Status } from '@rollcall/core';
import type { Registry } from '../leases/registry';

const SAMPLE_MS = 5_000;
const MAX_SAMPLES = 120;
/** Of each type, so that a wave of registrations does not push the evictions out. */
const MAX_EVENTS = 50;

export interface RecentHistory {
  /** Ten minutes, oldest first. All three figures are heartbeats a minute. */
  renewals: { atMs: number; actual: number; expected: number; threshold: number }[];
  /** Newest first. */
  events: { atMs: number; type: Change['type']; app: string; id: string; status: Status }[];
}

/** The last minutes of heartbeats, and the last changes to single instances. */
export class RecentChanges {
  readonly #renewals: RecentHistory['renewals'] = [];
  readonly #events = new Map<Change['type'], (RecentHistory['events'][number] & { order: number })[]>();
  readonly #unsubscribe: (() => void)[];
  #count = 0;
  #sampledAtMs = -Infinity;

  constructor(registry: Registry) {
    const { internals } = registry;
    this.#unsubscribe = [
      registry.on(
        'swept',
        ({ renewalsLastMinute: actual, expectedRenewalsPerMinute: expected, renewalThreshold: threshold }) => {
          if (registry.uptimeMs - this.#sampledAtMs < SAMPLE_MS) return;
          this.#sampledAtMs = registry.uptimeMs;
          if (this.#renewals.push({ atMs: internals.clock.wallMs(), actual, expected, threshold }) > MAX_SAMPLES)
            this.#renewals.shift();
        },
      ),
      registry.on('change', ({ type, instance: { app, id, status }, isReweighed }) => {
        if (internals.isCopying || isReweighed) return;
        const events = this.#events.get(type) ?? [];
        this.#events.set(type, events);
        if (events.push({ atMs: internals.clock.wallMs(), type, app, id, status, order: this.#count++ }) > MAX_EVENTS)
          events.shift();
      }),
    ];
  }

  read(): RecentHistory {
    const events = [...this.#events.values()].flat().sort((a, b) => b.order - a.order);
    return {
      renewals: this.#renewals,
      events: events.map(({ atMs, type, app, id, status }) => ({ atMs, type, app, id, status })),
    };
  }

  close(): void {
    for (const unsubscribe of this.#unsubscribe) unsubscribe();
  }
}
