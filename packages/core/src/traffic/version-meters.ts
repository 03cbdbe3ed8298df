import { TrafficMeter } from './traffic-meter';
import { TRAFFIC_WINDOW_MS, type TrafficReport } from './traffic-report';
import { sumTraffic } from './traffic-sum';

/** Versions come from whoever registers, so there must be an end to them. */
const MAX_METERS = 200;
const MAX_VERSIONS_OF_SERVICE = 16;

/** Meters of tries, by service and version. One is dropped once its window is empty. */
export class VersionMeters {
  readonly #byService = new Map<string, Map<string, TrafficMeter>>();
  #count = 0;
  #sweptAtMs = -Infinity;

  /** Undefined while there is no room for another. */
  of(service: string, version: string, nowMs: number): TrafficMeter | undefined {
    const known = this.#byService.get(service)?.get(version);
    if (known) return known;
    if (nowMs - this.#sweptAtMs > TRAFFIC_WINDOW_MS) this.#sweep(nowMs);
    const versions = this.#byService.get(service) ?? new Map<string, TrafficMeter>();
    if (this.#count >= MAX_METERS || versions.size >= MAX_VERSIONS_OF_SERVICE) return undefined;
    const meter = new TrafficMeter();
    this.#byService.set(service, versions.set(version, meter));
    this.#count++;
    return meter;
  }

  read(nowMs: number): TrafficReport[] {
    this.#sweep(nowMs);
    return [...this.#byService].flatMap(([service, versions]) =>
      Array.from(versions, ([version, meter]) =>
        sumTraffic('RollcallTries', service, [{ ...meter.read(nowMs), version, drawn: meter.readDrawn(nowMs) }]),
      ),
    );
  }

  #sweep(nowMs: number): void {
    this.#sweptAtMs = nowMs;
    for (const [service, versions] of this.#byService) {
      for (const [version, { usedAtMs }] of versions)
        if (nowMs - usedAtMs >= TRAFFIC_WINDOW_MS && versions.delete(version)) this.#count--;
      if (versions.size === 0) this.#byService.delete(service);
    }
  }
}
