/**
 * The responses or streams that have not closed yet. Not a Set: one that is added to and deleted from at this rate
 * leaves old tables behind, which keep every finished request alive until a full collection. That cost a fifth of a
 * proxy's CPU.
 */
export class OpenSet<Item> {
  readonly #slots: (Item | undefined)[] = [];
  readonly #freeSlots: number[] = [];

  get size(): number {
    return this.#slots.length - this.#freeSlots.length;
  }

  /** Gives the function that takes it out again. */
  add(item: Item): () => void {
    const slot = this.#freeSlots.pop() ?? this.#slots.length;
    this.#slots[slot] = item;
    return () => {
      if (this.#slots[slot] !== item) return;
      this.#slots[slot] = undefined;
      this.#freeSlots.push(slot);
    };
  }

  list(): Item[] {
    return this.#slots.filter((item) => item !== undefined);
  }
}
