/** Counts events over the last minute, in one-second steps. */
export class MinuteCounter {
  readonly #counts = new Uint32Array(60);
  #second = 0;

  add(nowMs: number): void {
    const slot = this.#advance(nowMs);
    this.#counts[slot] = (this.#counts[slot] ?? 0) + 1;
  }

  total(nowMs: number): number {
    this.#advance(nowMs);
    return this.#counts.reduce((sum, count) => sum + count, 0);
  }

  #advance(nowMs: number): number {
    const second = Math.floor(nowMs / 1000);
    for (let stale = Math.max(this.#second + 1, second - 59); stale <= second; stale++) this.#counts[stale % 60] = 0;
    this.#second = second;
    return second % 60;
  }
}
