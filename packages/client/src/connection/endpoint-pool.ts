import type { Endpoint } from '@rollcall/core/addresses';
import type { ResolvedOptions } from '../options';

/** After this long on a stand-in, the preferred registry gets another chance. Eureka's client uses the same. */
const STAY_MS = 20 * 60_000;

type PoolOptions = Pick<ResolvedOptions, 'zone' | 'quarantineMs' | 'clock'>;

/** Decides which registry to try first. */
export class EndpointPool {
  /** Registries in this zone come first. */
  zone: string | undefined;
  readonly #options: PoolOptions;
  #endpoints: readonly Endpoint[] = [];
  #failedAtMs = new Map<string, number>();
  #current: { url: string; sinceMs: number } | undefined;

  constructor(options: PoolOptions) {
    this.#options = options;
    this.zone = options.zone;
  }

  setEndpoints(endpoints: readonly Endpoint[]): void {
    this.#endpoints = endpoints;
    const urls = new Set(endpoints.map(({ eurekaUrl }) => eurekaUrl));
    this.#failedAtMs = new Map([...this.#failedAtMs].filter(([url]) => urls.has(url)));
  }

  /** The one that is working, then the others by preference, then those in quarantine, oldest failure first. */
  candidates(): Endpoint[] {
    const nowMs = this.#options.clock.monotonicMs();
    if (this.#current && nowMs - this.#current.sinceMs >= STAY_MS) this.#current = undefined;
    const rank = ({ eurekaUrl }: Endpoint): number => {
      if (eurekaUrl === this.#current?.url) return -1;
      const failedAtMs = this.#failedAtMs.get(eurekaUrl) ?? -Infinity;
      return Math.max(0, failedAtMs + this.#options.quarantineMs - nowMs);
    };
    const distance = ({ zone }: Endpoint): number => (zone?.toLowerCase() === this.zone?.toLowerCase() ? 0 : 1);
    return this.#endpoints.toSorted((a, b) => rank(a) - rank(b) || distance(a) - distance(b));
  }

  succeeded({ eurekaUrl }: Endpoint): void {
    this.#failedAtMs.delete(eurekaUrl);
    this.#current ??= { url: eurekaUrl, sinceMs: this.#options.clock.monotonicMs() };
  }

  failed({ eurekaUrl }: Endpoint): void {
    this.#failedAtMs.set(eurekaUrl, this.#options.clock.monotonicMs());
    if (this.#current?.url === eurekaUrl) this.#current = undefined;
  }
}
