import { expiresAtMs, type HeldLease, patienceMs } from './held-lease';

/** A working relay is heard from more often than this. */
const GAP_MS = 2_000;
/** The other nodes find a relay that is back within this. */
const REJOIN_MS = 5_000;

/**
 * While Redis is away, so are the heartbeats that other nodes take. That says nothing about their senders, whose
 * leases are therefore spared. Times are on the awake clock.
 */
export class RelayWatch {
  readonly #maxHoldMs: number;
  #contact: { lastMs: number; resumedAtMs: number } | undefined;

  constructor(maxHoldMs: number) {
    this.#maxHoldMs = maxHoldMs;
  }

  /** All that the relay has had so far has been read. */
  caughtUp(nowMs: number): void {
    const before = this.#contact;
    this.#contact = {
      lastMs: nowMs,
      resumedAtMs: before && nowMs - before.lastMs <= GAP_MS ? before.resumedAtMs : nowMs,
    };
  }

  spares(lease: HeldLease, nowMs: number): boolean {
    const contact = this.#contact;
    if (!contact || lease.heardFrom === 'client' || nowMs - expiresAtMs(lease) > this.#maxHoldMs) return false;
    return contact.lastMs < expiresAtMs(lease) || nowMs - contact.resumedAtMs < REJOIN_MS + patienceMs(lease);
  }
}
