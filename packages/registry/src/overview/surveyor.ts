import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Application, Emitter } from '@rollcall/core';
import type { VersionSample } from '@rollcall/core/orders';
import type { TrafficReport } from '@rollcall/core/traffic';
import type { InstanceStreams } from '../circuits/instance-streams';
import type { LinkStatus } from '../leases/link-status';
import { orderOf } from '../leases/orders/order-book';
import type { Registry } from '../leases/registry';
import { Absences } from './absences';
import { blindSpotsOf } from './blind-spots';
import { problemsOf } from './problems';
import { type AppFigures, type Roll, RollCall } from './roll';
import { mapTraffic } from './traffic-map';
import type { CircuitsUpdate, Overview } from './types';

/** However many ask, a survey is followed by a rest that is this many times as long as it took. */
const REST_FACTOR = 20;
/** A survey goes through every instance, so with 100,000 one that nobody asks for is made only every 20 s. */
const PACE_MS_FOR_INSTANCE = 0.2;
const LONGEST_PACE_MS = 60_000;
const MAX_UNREAD_NAMED = 20;

export interface Survey {
  overview: Overview;
  circuits: CircuitsUpdate;
  /** The calls that each service gets. */
  received: ReadonlyMap<string, TrafficReport>;
  samplesOf: (app: string) => VersionSample[];
}

/** Works out how the fleet is doing: every few seconds whether or not anyone looks, and more often for those who do. */
export class Surveyor extends Emitter<{ survey: Survey }> {
  readonly absences: Absences;
  readonly #unsubscribe: (() => void)[];
  readonly #quiet = new WeakMap<Application, AppFigures>();
  #latest: Promise<Survey> | undefined;
  /** On the awake clock. */
  #freshUntilMs = -Infinity;
  #dueAtMs = 0;

  constructor(
    private readonly registry: Registry,
    private readonly streams: InstanceStreams,
    private readonly regionLinks: () => LinkStatus[],
  ) {
    const { internals } = registry;
    super(internals.logger);
    this.absences = new Absences(registry);
    this.#unsubscribe = [
      registry.on('change', (change) => {
        if (!internals.isCopying) this.absences.note(change, internals.clock.wallMs());
      }),
      internals.on('tick', () => {
        if (!internals.isCopying && internals.reports.nowMs() >= this.#dueAtMs) this.latest().catch(() => undefined);
      }),
      // What was seen before a pause must not be given out as the present.
      internals.on('paused', () => (this.#freshUntilMs = -Infinity)),
      // Whoever has given an order looks next for its effect. A release gives its order every second.
      internals.on('order', ({ entry }) => {
        if (entry.kind !== 'release' || entry.isLifted) this.#freshUntilMs = -Infinity;
      }),
    ];
  }

  latest(): Promise<Survey> {
    const startMs = this.registry.internals.reports.nowMs();
    if (this.#latest && startMs < this.#freshUntilMs) return this.#latest;
    const { reports, logger } = this.registry.internals;
    this.#freshUntilMs = Infinity;
    const bySizeMs = Math.min(LONGEST_PACE_MS, PACE_MS_FOR_INSTANCE * this.registry.read.count());
    const paceMs = Math.max(this.streams.intervalMs, reports.intervalMs / 2, bySizeMs);
    this.#dueAtMs = startMs + paceMs;
    const survey = (this.#latest = this.#survey().finally(() => {
      const tookMs = this.registry.uptimeMs - startMs;
      const restMs = Math.min(REST_FACTOR * tookMs, Math.max(reports.intervalMs, bySizeMs) / 2);
      this.#freshUntilMs = startMs + Math.max(this.streams.intervalMs / 4, tookMs + restMs);
    }));
    survey.then(this.emit.bind(this, 'survey'), (err: unknown) => {
      logger.error({ err }, 'The fleet could not be surveyed');
    });
    return survey;
  }

  close(): void {
    for (const unsubscribe of this.#unsubscribe) unsubscribe();
  }

  async #survey(): Promise<Survey> {
    const { registry } = this;
    const roll = await new RollCall(registry, this.streams.read(), this.#quiet).take();
    const nowMs = registry.internals.clock.wallMs();
    const map = mapTraffic(roll, registry.read, nowMs);
    if (roll.heard > 0) await nextTurn();
    const circuits = roll.circuits.summaries();
    const absent = this.absences.review(roll.apps, nowMs);
    const problems = problemsOf({
      read: registry.read,
      roll,
      map,
      circuits,
      gone: absent.problems,
      late: registry.silentInstances(),
      isHolding: registry.selfPreservation().holding,
      links: [...registry.internals.links(), ...this.regionLinks()],
      outdatedApps: () => registry.internals.mirrored.outdatedApps(),
    });
    const blindSpots = blindSpotsOf(registry, roll.unheard);
    const { arriving, routes, troubles, received } = map;
    const goneNames = new Set(absent.gateways.map(({ name }) => name));
    const services = [...map.services.filter(({ name }) => !goneNames.has(name)), ...absent.gateways];
    // Nobody reports the calls that a gateway no longer takes.
    for (const problem of problems.filter(({ tone }) => tone === 'bad')) {
      if (services.some(({ name, kind }) => name === problem.app && kind === 'gateway'))
        problem.affects.push(...absent.staleEdges.flatMap(({ from, to }) => (from === problem.app ? to : [])));
    }
    const edges = [...map.edges, ...absent.staleEdges];
    const orders = registry.internals.orders.inForce().map(orderOf);
    const isSettled = blindSpots.length === 0;
    return {
      overview: { nowMs, isSettled, blindSpots, problems, arriving, services, edges, routes, troubles, orders },
      circuits: { circuits, ...coverageOf(roll) },
      received,
      samplesOf: (app) => map.versions.samplesOf(app, troubles),
    };
  }
}

function coverageOf({ heard, unheard }: Roll): Omit<CircuitsUpdate, 'circuits'> {
  const problems = unheard.flatMap(({ instance: { app, id }, why, problem }) => {
    const text = problem ?? (why === 'silent' ? 'It has fallen silent.' : undefined);
    return text === undefined ? [] : { app, id, problem: text };
  });
  return {
    streams: { advertised: heard + unheard.length, read: heard, failing: problems.length },
    problems: problems.slice(0, MAX_UNREAD_NAMED),
  };
}
