import { isUint8Array } from 'node:util/types';
import type { TryListener } from './tries';

/** What a try is told while it sends a body. */
export type BodyProgress = Pick<TryListener<never>, 'awaitingCaller' | 'bodyMoved'>;

/**
 * A request's body, read no sooner and no faster than a try takes it. Its start may be kept, so that another try can
 * send it again. Once a chunk has been sent and not kept, the body is spent.
 */
export class ReplayableBody {
  /** What the source threw. */
  failure: { error: unknown } | undefined;
  /** The bytes, if they were whole from the start. */
  readonly whole: Uint8Array | undefined;
  readonly #source: AsyncIterator<Uint8Array | string> | undefined;
  readonly #maxKeptBytes: number;
  #keptBytes = 0;
  /** The chunks from `#firstIndex` on. */
  #chunks: Uint8Array[] = [];
  #firstIndex = 0;
  #size = 0;
  #hasEnded = false;
  #reading: Promise<void> | undefined;
  #turn = 0;

  /** Bytes that are whole already can always be sent again. */
  constructor(source: AsyncIterable<Uint8Array | string> | Uint8Array, maxKeptBytes = 0) {
    this.#maxKeptBytes = maxKeptBytes;
    if (isUint8Array(source)) [this.whole, this.#chunks, this.#hasEnded] = [source, [source], true];
    else this.#source = source[Symbol.asyncIterator]();
  }

  get canReplay(): boolean {
    return this.#firstIndex === 0 && !this.failure;
  }

  /** Unless it is told so before the first try, it keeps nothing. */
  keep(): this {
    this.#keptBytes = this.#maxKeptBytes;
    return this;
  }

  /** No other try will need it, and a stream may go on for hours. */
  stopKeeping(): void {
    this.#keptBytes = 0;
  }

  /**
   * The body from its start, for one try. An earlier try gets no more. `beforeSpent` is awaited at the last moment at
   * which the body could still be sent again.
   */
  chunks(progress?: BodyProgress, beforeSpent?: () => Promise<void>): AsyncGenerator<Uint8Array> {
    return this.#chunksFor(++this.#turn, progress, beforeSpent);
  }

  /** Ends the present try's claim on the body. */
  release(): void {
    this.#turn++;
  }

  /** Tells the source that nobody will read the rest. */
  close(): void {
    this.release();
    this.#source?.return?.().catch(() => undefined);
  }

  async *#chunksFor(
    turn: number,
    progress?: BodyProgress,
    beforeSpent?: () => Promise<void>,
  ): AsyncGenerator<Uint8Array> {
    for (let index = 0; ; index++) {
      while (turn === this.#turn && !this.#hasEnded && index - this.#firstIndex >= this.#chunks.length) {
        progress?.awaitingCaller();
        await (this.#reading ??= this.#readOne());
      }
      progress?.bodyMoved();
      const isTooLarge = this.#size > this.#keptBytes;
      if (beforeSpent && isTooLarge && this.canReplay && this.#keptBytes > 0) await beforeSpent();
      // Ending quietly would pass half a body off as the whole.
      if (turn !== this.#turn || index < this.#firstIndex) throw new Error('The try was given up.');
      const chunk = this.#chunks[index - this.#firstIndex];
      if (!chunk) return;
      if (isTooLarge) {
        this.#chunks = this.#chunks.slice(index - this.#firstIndex + 1);
        this.#firstIndex = index + 1;
      }
      yield chunk;
    }
  }

  /** After a failure it stays in `#reading`, so that every later try fails in the same way. */
  async #readOne(): Promise<void> {
    try {
      const step = await this.#source?.next();
      if (step && !step.done) this.#add(step.value);
      else this.#hasEnded = true;
      this.#reading = undefined;
    } catch (error) {
      this.failure = { error };
      throw error;
    }
  }

  #add(value: Uint8Array | string): void {
    this.#size += Buffer.byteLength(value);
    // What is kept is a copy, as the source may fill the same buffer again.
    this.#chunks.push(typeof value === 'string' || this.#size <= this.#keptBytes ? Buffer.from(value) : value);
  }
}
