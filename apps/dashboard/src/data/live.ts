import type { InstanceKey } from '@rollcall/core';
import type { Order } from '@rollcall/core/orders';
import type {
  CircuitSummary,
  CircuitsUpdate,
  InstanceTrouble,
  Overview,
  RecentHistory,
  RegistryStatus,
} from '@rollcall/registry';
import { useMemo, useReducer } from 'preact/hooks';
import { followStream, getJson, RefusedError, repeat } from './api';
import { Fleet, type Snapshot } from './fleet';
import { pathOf, type WireInstance } from './member';
import { useWork } from './polling';

const POLL_MS = 2_000;
const OVERVIEW_MS = 1_000;
const GLANCE_MS = 10_000;
/** However fast the fleet changes, the page is drawn no more often. */
const DRAW_MS = 150;
export const TREND_LENGTH = 60;

export interface Circuit extends CircuitSummary {
  /** A point for each second, oldest first. */
  trend: { perSecond: number; failingPerSecond: number }[];
}

/** All that the page shows, kept up to date. */
export class Live {
  readonly fleet = new Fleet();
  hasFleet = false;
  status: RegistryStatus | undefined;
  overview: Overview | undefined;
  history: RecentHistory = { renewals: [], events: [] };
  circuits: (Omit<CircuitsUpdate, 'circuits'> & { circuits: Circuit[] }) | undefined;
  /** When the registry was last in touch, if it is not now. */
  lostAtMs: number | undefined;
  /** The registry answers, but not to these credentials. */
  isRefused = false;
  isCopying = false;
  readonly #draw: () => void;
  #isDrawDue = false;
  #working = { stream: true, status: true, overview: true };
  #troubles = new Map<string, InstanceTrouble>();
  /** So that a slow reply does not replace a later one. */
  readonly #overviewTurns = { asked: 0, shown: 0 };

  constructor(draw: () => void) {
    this.#draw = draw;
  }

  get orders(): readonly Order[] {
    return this.overview?.orders ?? [];
  }

  troubleOf(instance: InstanceKey): InstanceTrouble | undefined {
    return this.#troubles.size > 0 ? this.#troubles.get(pathOf(instance)) : undefined;
  }

  follow(signal: AbortSignal): void {
    const snapshot = (data: Snapshot): void => {
      this.fleet.replace(data);
      this.hasFleet = true;
      this.#changed();
    };
    const change = ({ instance }: { instance: WireInstance }): void => {
      this.fleet.apply(instance);
      this.#changed();
    };
    followStream(
      'api/v1/watch',
      { events: { snapshot, change }, onConnected: this.#note.bind(this, 'stream') },
      signal,
    );
    const onConnected = (isConnected: boolean): void => {
      if (!isConnected) this.circuits = undefined;
    };
    followStream('api/v1/circuits', { events: { message: this.#takeCircuits.bind(this) }, onConnected }, signal);
    repeat(this.#poll.bind(this, signal), POLL_MS, signal);
    repeat(this.readOverview.bind(this), OVERVIEW_MS, signal);
  }

  /** Keeps only the overview up to date, and slowly, which is enough for the tab's title. */
  glance(signal: AbortSignal): void {
    this.#working.stream = this.#working.status = true;
    this.isCopying = false;
    repeat(this.readOverview.bind(this), GLANCE_MS, signal);
  }

  /** Also called out of turn, to show what an order has done. */
  async readOverview(): Promise<void> {
    const turn = ++this.#overviewTurns.asked;
    try {
      const overview = await getJson<Overview>('api/v1/overview');
      if (turn < this.#overviewTurns.shown) return;
      this.#overviewTurns.shown = turn;
      this.overview = overview;
      this.#troubles = new Map(overview.troubles.map((trouble) => [pathOf(trouble), trouble]));
      this.isRefused = false;
      this.#note('overview', true);
    } catch (error) {
      this.isRefused ||= error instanceof RefusedError;
      this.#note('overview', false);
    }
  }

  /** It also finds a registry that is frozen, whose stream would just stay quiet. */
  async #poll(signal: AbortSignal): Promise<void> {
    const replies = await Promise.all([
      getJson<RegistryStatus>('api/v1/status'),
      getJson<RecentHistory>('api/v1/history'),
    ]).catch(() => undefined);
    // No later poll would correct what this one notes.
    if (signal.aborted) return;
    if (replies) [this.status, this.history] = replies;
    this.isCopying = replies?.[0].isCopying ?? false;
    this.#note('status', replies !== undefined);
  }

  #takeCircuits(update: CircuitsUpdate): void {
    const trends = new Map(this.circuits?.circuits.map(({ name, trend }) => [name, trend]));
    const circuits = update.circuits.map((circuit) => {
      const { name, perSecond, errorPercent } = circuit;
      const point = { perSecond, failingPerSecond: (perSecond * errorPercent) / 100 };
      // A line needs two points.
      return { ...circuit, trend: [...(trends.get(name) ?? [point]), point].slice(-TREND_LENGTH) };
    });
    this.circuits = { ...update, circuits };
    this.#changed();
  }

  #note(link: 'stream' | 'status' | 'overview', isWorking: boolean): void {
    this.#working[link] = isWorking;
    this.lostAtMs = Object.values(this.#working).every(Boolean) ? undefined : (this.lostAtMs ?? Date.now());
    this.#changed();
  }

  #changed(): void {
    if (this.#isDrawDue) return;
    this.#isDrawDue = true;
    setTimeout(() => {
      this.#isDrawDue = false;
      this.#draw();
    }, DRAW_MS);
  }
}

/**
 * A hidden tab lets go of its streams: nobody is looking, and a browser has only six connections to a host. So does one
 * that is refused, or each try would make the browser prompt.
 */
export function useLive(): Live {
  const [, draw] = useReducer<number, undefined>((turn) => turn + 1, 0);
  const live = useMemo(() => new Live(draw.bind(undefined, undefined)), []);
  useWork(
    (signal) => {
      if (document.hidden || live.isRefused) live.glance(signal);
      else live.follow(signal);
    },
    [live.isRefused],
  );
  return live;
}
