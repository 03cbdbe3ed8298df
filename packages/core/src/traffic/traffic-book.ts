import { TrafficMeter } from './traffic-meter';
import { combineTraffic, sumTraffic, type TrafficReport } from './traffic-report';

/** Names come from whoever registers, or from a URL, so there must be an end to them. */
const MAX_METERS = 2_000;
/** How long a service that is no longer called stays on the map. */
const IDLE_MS = 5 * 60_000;

/** Tells what is wrong with a service at this moment, if anything. */
export interface TrafficWitness {
  testify(): Pick<TrafficReport, 'name' | 'limit' | 'troubles'> | undefined;
}

/** Meters by name. */
class Meters {
  readonly #byName = new Map<string, TrafficMeter>();
  #sweptAtMs = -Infinity;

  constructor(private readonly type: TrafficReport['type']) {}

  of(name: string, nowMs: number): TrafficMeter {
    const known = this.#byName.get(name);
    if (known) return known;
    if (nowMs - this.#sweptAtMs > IDLE_MS) this.#sweep(nowMs);
    const key = this.#byName.size < MAX_METERS ? name : '(other)';
    const meter = this.#byName.get(key) ?? new TrafficMeter();
    meter.usedAtMs = nowMs;
    this.#byName.set(key, meter);
    return meter;
  }

  read(nowMs: number): TrafficReport[] {
    this.#sweep(nowMs);
    return Array.from(this.#byName, ([name, meter]) => sumTraffic(this.type, name, [meter.read(nowMs)]));
  }

  #sweep(nowMs: number): void {
    this.#sweptAtMs = nowMs;
    for (const [name, { usedAtMs }] of this.#byName) if (nowMs - usedAtMs > IDLE_MS) this.#byName.delete(name);
  }
}

/** One program's traffic: its calls by service and, in a gateway, its answers by route. */
export class TrafficBook {
  readonly calls = new Meters('RollcallCalls');
  readonly routes = new Meters('RollcallRoute');
  /** Held weakly, as a client need not be closed. */
  readonly #witnesses = new Set<WeakRef<TrafficWitness>>();
  readonly #collected = new FinalizationRegistry<WeakRef<TrafficWitness>>((gone) => this.#witnesses.delete(gone));

  /** For a call that ends before it has a balancer to count it. */
  countNoInstance(service: string): void {
    const nowMs = performance.now();
    this.calls.of(service, nowMs).count('noInstance', undefined, nowMs);
  }

  hear(witness: TrafficWitness): void {
    const reference = new WeakRef(witness);
    this.#witnesses.add(reference);
    this.#collected.register(witness, reference);
  }

  readCalls(nowMs: number): TrafficReport[] {
    const testimony = [...this.#witnesses].flatMap((witness) => witness.deref()?.testify() ?? []);
    return combineTraffic([
      ...this.calls.read(nowMs),
      ...testimony.map((part) => sumTraffic('RollcallCalls', part.name, [part])),
    ]);
  }
}

// A program hands its clients a discovery or breakers in any case, so a book goes with those and needs no option.
const books = new WeakMap<object, TrafficBook>();

export function trafficOf(owner: object): TrafficBook {
  const book = books.get(owner) ?? new TrafficBook();
  books.set(owner, book);
  return book;
}

/** Gives something the book of another, unless it has one already. */
export function sharingTraffic<Sharer extends object>(sharer: Sharer, owner: object | undefined): Sharer {
  if (owner && !books.has(sharer)) books.set(sharer, trafficOf(owner));
  return sharer;
}
