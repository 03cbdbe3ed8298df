import type { Random } from '@rollcall/core';

const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/**
 * Picks items in proportion to their weights. Steps of the golden ratio round a circle keep each item within a few picks
 * of its share, and have no period with which a rule's turns or a script's requests could fall in step.
 */
export class Draw<Item> {
  /** Where each item's stretch of the circle ends. */
  readonly #ends: number[];
  #position: number | undefined;

  constructor(
    private readonly items: readonly Item[],
    weightOf: (item: Item) => number,
  ) {
    let sum = 0;
    this.#ends = items.map((item) => (sum += weightOf(item)));
  }

  /** It starts anywhere, so a draw that is used once is fair too. */
  next(random: Random): Item | undefined {
    this.#position = ((this.#position ?? random()) + GOLDEN_RATIO) % 1;
    const point = this.#position * (this.#ends.at(-1) ?? 0);
    let [low, high] = [0, this.items.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (point < (this.#ends[middle] ?? 0)) high = middle;
      else low = middle + 1;
    }
    return this.items[low];
  }
}
