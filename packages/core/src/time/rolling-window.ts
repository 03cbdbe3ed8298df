/** Columns of counts over a stretch of time that moves on in steps. Its memory is fixed, and it needs no timer. */
export class RollingWindow {
  readonly #stepMs: number;
  readonly #steps: number;
  readonly #columns: number;
  /** One row for each step, and a last row with their sums. */
  readonly #cells: Uint32Array;
  #step = 0;
  #row = 0;

  constructor(windowMs: number, steps: number, columns = 1) {
    this.#stepMs = windowMs / steps;
    this.#steps = steps;
    this.#columns = columns;
    this.#cells = new Uint32Array((steps + 1) * columns);
  }

  add(nowMs: number, column = 0, amount = 1): void {
    this.#change(this.#advance(nowMs), column, amount);
  }

  sum(nowMs: number, column = 0): number {
    this.#advance(nowMs);
    return this.#cell(this.#steps, column);
  }

  /** The time that the counts cover, as the newest step is not yet whole. */
  coveredMs(nowMs: number): number {
    return (this.#steps - 1) * this.#stepMs + (nowMs % this.#stepMs);
  }

  /** For a column of high-water marks, which is read with `peak`. */
  raise(nowMs: number, column: number, value: number): void {
    const row = this.#advance(nowMs);
    this.#change(row, column, Math.max(0, value - this.#cell(row, column)));
  }

  peak(nowMs: number, column: number): number {
    this.#advance(nowMs);
    return Math.max(...Array.from({ length: this.#steps }, (_, row) => this.#cell(row, column)));
  }

  clear(): void {
    this.#cells.fill(0);
  }

  /** Empties the rows that have come round again, and gives the current one. */
  #advance(nowMs: number): number {
    const step = Math.floor(nowMs / this.#stepMs);
    if (step <= this.#step) return this.#row;
    for (let stale = Math.max(this.#step + 1, step - this.#steps + 1); stale <= step; stale++) {
      const row = stale % this.#steps;
      for (let column = 0; column < this.#columns; column++) this.#change(row, column, -this.#cell(row, column));
    }
    this.#step = step;
    return (this.#row = step % this.#steps);
  }

  #cell(row: number, column: number): number {
    return this.#cells[row * this.#columns + column] ?? 0;
  }

  #change(row: number, column: number, amount: number): void {
    this.#cells[row * this.#columns + column] = this.#cell(row, column) + amount;
    this.#cells[this.#steps * this.#columns + column] = this.#cell(this.#steps, column) + amount;
  }
}
