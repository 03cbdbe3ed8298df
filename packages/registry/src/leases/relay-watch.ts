import { expiresAtMs, type HeldLease, patienceMs } from './held-lease';

/** A working link is heard from more often than this. */
const GAP_MS = 3_000;
/** The other nodes find a link that is back within this. */
const REJOIN_MS = 5_000;

/**
 * While Redis or a peer is away, so are the heartbeats that come by it. That says nothing about their senders, whose
 * leases are therefore spared. Each link has its own watch. Times are on the awake clock.
 */
export class RelayWatch {
  readonly #maxHoldMs: number;
  /** `lostAtMs` and `resumedAtMs` are the two ends of the latest gap. */
  #contact: { lastMs: number; lostAtMs: number; resumedAtMs: number } | undefined;

  constructor(maxHoldMs: number) {
    this.#maxHoldMs = maxHoldMs;
  }

  /** The link has just worked. */
  noteContact(nowMs: number): void {
    const before = this.#contact;
    this.#contact =
      before && nowMs - before.lastMs <= GAP_MS
        ? { ...before, lastMs: nowMs }
        : { lastMs: nowMs, lostAtMs: before?.lastMs ?? nowMs, resumedAtMs: nowMs };
  }

  spares(lease: HeldLease, nowMs: number): boolean {
    const contact = this.#contact;
    if (!contact || lease.heardFrom === 'client' || nowMs - expiresAtMs(lease) > this.#maxHoldMs) return false;
    // News that came after the link was lost came by another, so a peer that stays dead keeps nobody else's leases.
    const fellSilentWith = (lostAtMs: number): boolean => lease.toldAtMs <= lostAtMs + GAP_MS;
    if (contact.lastMs < expiresAtMs(lease)) return fellSilentWith(contact.lastMs);
    return nowMs - contact.resumedAtMs < REJOIN_MS + patienceMs(lease) && fellSilentWith(contact.lostAtMs);
  }
}
