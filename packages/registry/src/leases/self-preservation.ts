import type { RenewalCount } from './renewal-count';
import { expiresAtMs, type HeldLease, patienceMs } from './held-lease';
import type { SelfPreservationOptions } from './options';

type State =
  | { name: 'watching'; recoveredAtMs: number }
  | { name: 'holding'; untilMs: number }
  /** The time limit has passed, and the same outage must not start another hold. */
  | { name: 'exhausted' };

/** When many instances fall silent together, our own network is the likelier fault, so stale entries beat none. */
export class SelfPreservation {
  readonly #options: Required<SelfPreservationOptions>;
  #state: State = { name: 'watching', recoveredAtMs: -Infinity };

  constructor(options: Required<SelfPreservationOptions>) {
    this.#options = options;
  }

  /** When the present hold reaches its limit, on the awake clock; undefined if there is none. */
  get holdsUntilMs(): number | undefined {
    return this.#state.name === 'holding' ? this.#state.untilMs : undefined;
  }

  /** Renewals a minute, as Eureka shows it. */
  threshold(counted: RenewalCount): number {
    return this.#shareOf(counted.expectedRenewalsPerMinute);
  }

  /** Moves the hold on, and says which of the expired leases go now. */
  chooseEvictions(counted: RenewalCount, nowMs: number): HeldLease[] {
    const state = (this.#state = this.#nextState(counted, nowMs));
    if (state.name === 'exhausted') return counted.expired;
    // Holds that keep ending and beginning again must not add up to more than one.
    const isOverdue = (lease: HeldLease): boolean => nowMs - expiresAtMs(lease) > this.#options.maxHoldMs;
    if (state.name === 'holding') return counted.expired.filter(isOverdue);
    // Heartbeats return spread over an interval, so the first to arrive must not doom the rest.
    return counted.expired.filter((lease) => isOverdue(lease) || nowMs - state.recoveredAtMs > patienceMs(lease));
  }

  #nextState(counted: RenewalCount, nowMs: number): State {
    const state = this.#state;
    if (!this.#looksLikeOutage(counted)) {
      if (state.name === 'watching') return state;
      return { name: 'watching', recoveredAtMs: state.name === 'holding' ? nowMs : -Infinity };
    }
    if (state.name === 'watching' && counted.expired.length > 0) {
      return { name: 'holding', untilMs: nowMs + this.#options.maxHoldMs };
    }
    return state.name === 'holding' && nowMs >= state.untilMs ? { name: 'exhausted' } : state;
  }

  #looksLikeOutage(counted: RenewalCount): boolean {
    const { enabled, minSilentInstances } = this.#options;
    if (!enabled || counted.silent.length < minSilentInstances) return false;
    // The share is checked for the rate of heartbeats and for the number of instances still renewing. By the rate
    // alone, a few instances that renew often would hide the loss of many that renew seldom.
    return (
      counted.expectedRenewalsPerMinute - counted.silentRenewalsPerMinute <= this.threshold(counted) + 1e-6 ||
      !counted.hasProven((proven) => proven > this.#shareOf(proven + counted.silent.length))
    );
  }

  #shareOf(total: number): number {
    // A product such as 100 × 0.57 falls just short of its whole number.
    return Math.floor(total * this.#options.renewalShare + 1e-6);
  }
}
