import { within } from '@rollcall/core/time';
import type { RepositoryHealth } from '../repository';

/** The actuator waits 2 s for health, and a request waits longer than that for Vault. */
const WAIT_MS = 1_500;
/** Health is open to all, so asking for it must not flood Vault. */
const KEEP_MS = 1_000;

export type Verdict = Pick<RepositoryHealth, 'state' | 'reason'>;

/** Runs one probe at a time. While a probe is slow, the verdict of the one before it stands. */
export class HealthProbe {
  #verdict: Verdict = { state: 'unknown' };
  #endedAtMs = -Infinity;
  #running: Promise<void> | undefined;

  /** `probe` does not reject. */
  constructor(private readonly probe: () => Promise<Verdict>) {}

  async verdict(): Promise<Verdict> {
    if (performance.now() - this.#endedAtMs >= KEEP_MS) await within(WAIT_MS, (this.#running ??= this.#run()));
    return this.#verdict;
  }

  async #run(): Promise<void> {
    this.#verdict = await this.probe();
    this.#endedAtMs = performance.now();
    this.#running = undefined;
  }
}
