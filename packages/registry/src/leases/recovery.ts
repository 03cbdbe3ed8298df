import type { AwakeClock } from './awake-clock';

/**
 * A registry that restarts with nothing lists too little until every instance has had a heartbeat and registered
 * again. It cannot tell a restart from a first start, so it looks for signs that clients knew it before.
 */
export class Recovery {
  readonly #windowMs: number;
  readonly #awake: AwakeClock;
  readonly #onBegun: () => void;
  #hasSign = false;
  #hasState = false;
  #hasServedList = false;
  #isCopyPartial = false;

  constructor(windowMs: number, awake: AwakeClock, onBegun: () => void) {
    this.#windowMs = windowMs;
    this.#awake = awake;
    this.#onBegun = onBegun;
  }

  /** 0 unless the registry is recovering. */
  get remainingMs(): number {
    return this.#hasSign && !this.#hasState ? Math.max(0, Math.ceil(this.#windowMs - this.#awake.nowMs())) : 0;
  }

  noteSign(): void {
    if (this.#hasSign) return;
    this.#hasSign = true;
    if (this.remainingMs > 0) this.#onBegun();
  }

  noteListServed(): void {
    this.#hasServedList = true;
  }

  /** A client asks for a delta only when it has a list, which it must then have had from our predecessor. */
  noteDeltaRequest(): void {
    if (!this.#hasServedList) this.noteSign();
  }

  /** What is copied from a node that is recovering is no fuller than what that node has. */
  noteRecoveringSource(): void {
    this.noteStartingSource();
    this.noteSign();
  }

  /** Nor is what is copied from one that is itself starting, though that may be a first start. */
  noteStartingSource(): void {
    this.#isCopyPartial = true;
  }

  noteCopy(): void {
    if (!this.#isCopyPartial) this.noteState();
  }

  noteState(): void {
    this.#hasState = true;
  }
}
