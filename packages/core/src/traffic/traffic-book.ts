import { mapInSlices } from '../time/slices';
import { TrafficMeter } from './traffic-meter';
import type { TrafficReport } from './traffic-report';
import { combineTraffic, sumTraffic } from './traffic-sum';
import { VersionMeters } from './version-meters';

/** Names come from whoever registers, or from a URL, so there must be an end to them. */
const MAX_METERS = 2_000;
/** How long a service that is no longer called stays on the map. */
const IDLE_MS = 5 * 60_000;

/** Tells what is wrong with a service at this moment, if anything. */
export interface TroubleSource {
  report(): Pick<TrafficReport, 'name' | 'limit' | 'troubles' | 'ignoresWeights'> | undefined;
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

  has(name: string): boolean {
    return this.#byName.has(name);
  }

  read(nowMs: number): Promise<TrafficReport[]> {
    this.#sweep(nowMs);
    return mapInSlices(this.#byName, ([name, meter]) => sumTraffic(this.type, name, [meter.read(nowMs)]));
  }

  #sweep(nowMs: number): void {
    this.#sweptAtMs = nowMs;
    for (const [name, { usedAtMs }] of this.#byName) if (nowMs - usedAtMs > IDLE_MS) this.#byName.delete(name);
  }
}

/** One program's traffic: its calls by service, its tries by version and, in a gateway, its answers by route. */
export class TrafficBook {
  readonly calls = new Meters('RollcallCalls');
  readonly tries = new VersionMeters();
  readonly routes = new Meters('RollcallRoute');
  /** Held weakly, as a client need not be closed. */
  readonly #sources = new Set<WeakRef<TroubleSource>>();
  readonly #collected = new FinalizationRegistry<WeakRef<TroubleSource>>((gone) => this.#sources.delete(gone));

  /** For a call that ends before it has a balancer to count it. */
  countNoInstance(service: string): void {
    const nowMs = performance.now();
    this.calls.of(service, nowMs).count('noInstance', undefined, nowMs);
  }

  addSource(source: TroubleSource): void {
    const reference = new WeakRef(source);
    this.#sources.add(reference);
    this.#collected.register(source, reference);
  }

  async readCalls(nowMs: number): Promise<TrafficReport[]> {
    const troubles = (await mapInSlices(this.#sources, (source) => source.deref()?.report() ?? [])).flat();
    return combineTraffic([
      ...(await this.calls.read(nowMs)),
      ...troubles.map((part) => sumTraffic('RollcallCalls', part.name, [part])),
      ...this.tries.read(nowMs),
    ]);
  }
}
