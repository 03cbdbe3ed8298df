import type { ResolvedTuning } from '../options';

/**
 * The places under a semaphore. Beyond its limit, a caller gets a spare place only while it holds fewer than are free.
 * So with 1,000 of each, one caller gets 1,000, a second like it 500 and a third 250, and those who need few always get them.
 */
export class Places {
  #taken = 0;
  readonly #byCaller = new Map<string, number>();

  take(callerId: string, { maxConcurrentCalls, spareCalls }: ResolvedTuning): boolean {
    const held = this.#byCaller.get(callerId) ?? 0;
    if (this.#taken >= maxConcurrentCalls && held >= maxConcurrentCalls + spareCalls - this.#taken) return false;
    this.#taken++;
    this.#byCaller.set(callerId, held + 1);
    return true;
  }

  free(callerId: string): void {
    const held = this.#byCaller.get(callerId) ?? 0;
    this.#taken--;
    if (held > 1) this.#byCaller.set(callerId, held - 1);
    else this.#byCaller.delete(callerId);
  }
}
