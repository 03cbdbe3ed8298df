import type { ServerResponse } from 'node:http';

/**
 * The responses that have not closed yet. Not a Set: one that is added to and deleted from at this rate leaves old
 * tables behind, which keep every finished request alive until a full collection. That cost a fifth of a proxy's CPU.
 */
export class OpenResponses {
  readonly #slots: (ServerResponse | undefined)[] = [];
  readonly #freeSlots: number[] = [];

  add(response: ServerResponse): void {
    const slot = this.#freeSlots.pop() ?? this.#slots.length;
    this.#slots[slot] = response;
    response.on('close', () => {
      if (this.#slots[slot] !== response) return;
      this.#slots[slot] = undefined;
      this.#freeSlots.push(slot);
    });
  }

  list(): ServerResponse[] {
    return this.#slots.filter((response) => response !== undefined);
  }
}
