import { ERRORS, latencyAt, totalOf, type TrafficReport, TrafficSum } from '@rollcall/core/traffic';
import { KEPT_MS } from './entries';
import type { Minute } from './types';

const MINUTE_MS = 60_000;
const SLOTS = KEPT_MS / MINUTE_MS;
/** Each takes 29 KB. */
const MAX_SERVICES = 1_000;
const FIELDS = 5;

/** The seconds for which a service's figures were known, its calls and errors in them, and its latencies, or 0. */
type Tally = [seconds: number, calls: number, errors: number, p50Ms: number, p99Ms: number];

/** The figures of one minute, or of the part of it for which the registry ran. */
export interface MinuteRecord {
  atMs: number;
  services: [name: string, ...Tally][];
}

class Running {
  readonly latency = new TrafficSum();
  seconds = 0;
  calls = 0;
  errors = 0;

  tally(): Tally {
    const report = this.latency.report('RollcallServed', '');
    const [p50Ms = 0, p99Ms = 0] = [latencyAt(report, 0.5), latencyAt(report, 0.99)];
    return [rounded(this.seconds), rounded(this.calls), rounded(this.errors), p50Ms, p99Ms];
  }
}

/** Each service's figures by the minute, for a day, in a ring of a fixed size. */
export class Minutes {
  /** The minute that each slot holds, for all services. */
  readonly #slotAtMs = new Float64Array(SLOTS).fill(-1);
  /** In the order in which they were last added to. */
  readonly #rings = new Map<string, Float32Array>();
  #running = { atMs: 0, services: new Map<string, Running>() };

  /** Adds the rates of a stretch of time. Gives the minute that has ended, if one has. */
  note(received: ReadonlyMap<string, TrafficReport>, seconds: number, wallMs: number): MinuteRecord | undefined {
    const atMs = wallMs - (wallMs % MINUTE_MS);
    const ended = atMs === this.#running.atMs ? undefined : this.endMinute();
    const { services } = Object.assign(this.#running, { atMs });
    for (const [name, { perSecond, outcomes, latency }] of received) {
      if (services.size >= MAX_SERVICES && !services.has(name)) continue;
      const running = services.get(name) ?? new Running();
      const errors = totalOf(outcomes.filter(([outcome]) => ERRORS.includes(outcome)));
      services.set(name, running);
      running.seconds += seconds;
      running.calls += perSecond * seconds;
      running.errors += (perSecond * seconds * errors) / (totalOf(outcomes) || 1);
      running.latency.add({ latency });
    }
    return ended;
  }

  /** Undefined if no minute was running. */
  endMinute(): MinuteRecord | undefined {
    const { atMs, services } = this.#running;
    if (atMs === 0) return undefined;
    const record: MinuteRecord = { atMs, services: Array.from(services, ([name, each]) => [name, ...each.tally()]) };
    this.#running = { atMs: 0, services: new Map() };
    this.add(record);
    return record;
  }

  add({ atMs, services }: MinuteRecord): void {
    const slot = slotOf(atMs);
    if (this.#slotAtMs[slot] !== atMs) for (const ring of this.#rings.values()) cellsOf(ring, slot).fill(0);
    this.#slotAtMs[slot] = atMs;
    for (const [name, ...tally] of services) {
      const ring = this.#rings.get(name) ?? this.#newRing();
      this.#rings.delete(name);
      this.#rings.set(name, ring);
      ring.set(joined(cellsOf(ring, slot), tally), slot * FIELDS);
    }
  }

  read(app: string, sinceMs: number, wallMs: number): Minute[] {
    const name = [...this.#running.services.keys(), ...this.#rings.keys()].find(
      (each) => each.toUpperCase() === app.toUpperCase(),
    );
    if (name === undefined) return [];
    const [ring, running] = [this.#rings.get(name), this.#running.services.get(name)];
    const lastMs = wallMs - (wallMs % MINUTE_MS);
    const minutes: Minute[] = [];
    for (let atMs = lastMs - KEPT_MS + MINUTE_MS; atMs <= lastMs; atMs += MINUTE_MS) {
      const ended = ring && this.#slotAtMs[slotOf(atMs)] === atMs ? cellsOf(ring, slotOf(atMs)) : [];
      const tally = joined(ended, running && this.#running.atMs === atMs ? running.tally() : []);
      if (tally[0] > 0 && atMs + MINUTE_MS > sinceMs) minutes.push(minuteOf(atMs, tally));
    }
    return minutes;
  }

  /** When there is no room, the service that has been away for longest gives up its ring. */
  #newRing(): Float32Array {
    const [oldest] = this.#rings.keys();
    if (oldest !== undefined && this.#rings.size >= MAX_SERVICES) this.#rings.delete(oldest);
    return new Float32Array(SLOTS * FIELDS);
  }
}

function slotOf(atMs: number): number {
  return Math.floor(atMs / MINUTE_MS) % SLOTS;
}

function cellsOf(ring: Float32Array, slot: number): Float32Array {
  return ring.subarray(slot * FIELDS, (slot + 1) * FIELDS);
}

/** Two parts of one minute, as around a restart. Percentiles cannot be added, so the worse counts. */
function joined(a: ArrayLike<number>, b: ArrayLike<number>): Tally {
  const sum = (index: number): number => (a[index] ?? 0) + (b[index] ?? 0);
  const worse = (index: number): number => Math.max(a[index] ?? 0, b[index] ?? 0);
  return [sum(0), sum(1), sum(2), worse(3), worse(4)];
}

function minuteOf(atMs: number, [seconds, calls, errors, p50Ms, p99Ms]: Tally): Minute {
  const [p50, p99] = [p50Ms, p99Ms].map((ms) => Number(ms.toPrecision(2)) || undefined);
  // A single error must not be rounded away.
  const errorPercent = calls > 0 ? Math.ceil(Math.fround((1000 * errors) / calls)) / 10 : undefined;
  return { atMs, perSecond: rounded(calls / seconds), errorPercent, p50Ms: p50, p99Ms: p99 };
}

function rounded(value: number): number {
  return Math.round(100 * value) / 100;
}
