import type { TryListener } from '@rollcall/balancer/internal';

const MAX_KEPT_BYTES = 1024 * 1024;

export type UploadProgress = Pick<TryListener<never>, 'awaitingCaller' | 'bodyMoved'>;

/** A streamed body. `fetch` reads from one before it has a connection, so its start is kept for another try. */
export class Upload {
  /** What the caller's own stream threw. */
  failure: { error: unknown } | undefined;
  readonly #source: AsyncIterator<Uint8Array | string>;
  /** The chunks from `#firstIndex` on. Past the limit, each is dropped as it is sent. */
  readonly #kept: Uint8Array[] = [];
  #firstIndex = 0;
  #size = 0;
  #reading: Promise<boolean> | undefined;
  #latestReader: object | undefined;

  constructor(source: AsyncIterable<Uint8Array | string>) {
    this.#source = source[Symbol.asyncIterator]();
  }

  get isSpent(): boolean {
    return this.#firstIndex > 0 || this.failure !== undefined;
  }

  /** The whole body from its start. An earlier reader gets no more. */
  chunks(progress?: UploadProgress): AsyncIterable<Uint8Array> {
    return this.#read((this.#latestReader = {}), progress);
  }

  close(): void {
    this.#latestReader = undefined;
    this.#source.return?.().catch(() => undefined);
  }

  async *#read(reader: object, progress: UploadProgress | undefined): AsyncGenerator<Uint8Array> {
    for (let index = 0; ; index++) {
      if (index >= this.#firstIndex + this.#kept.length && reader === this.#latestReader) {
        progress?.awaitingCaller();
        const hasMore = await (this.#reading ??= this.#readOne());
        progress?.bodyMoved();
        if (!hasMore) return;
      }
      const chunk = this.#kept[index - this.#firstIndex];
      // Ending quietly would pass half a body off as the whole.
      if (!chunk || reader !== this.#latestReader) throw new Error('the try was given up');
      if (this.#size > MAX_KEPT_BYTES) this.#firstIndex += this.#kept.splice(0, index - this.#firstIndex + 1).length;
      yield chunk;
    }
  }

  async #readOne(): Promise<boolean> {
    try {
      const step = await this.#source.next();
      if (step.done) return false;
      // A copy, as the caller may fill the same buffer again.
      const chunk = Buffer.from(step.value);
      this.#size += chunk.length;
      this.#kept.push(chunk);
      this.#reading = undefined;
      return true;
    } catch (error) {
      this.failure = { error };
      throw error;
    }
  }
}
