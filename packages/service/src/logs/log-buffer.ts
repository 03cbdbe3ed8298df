import type { Outlet } from './outlets';

const MAX_BYTES = 8 * 1024 * 1024;
/** The rest is kept for the lines that say what is wrong. */
const MAX_BYTES_FOR_ACCESS = MAX_BYTES / 2;
const RETRY_MS = 10;
/** At exit, a reader that takes nothing for this long is given up. */
const EXIT_PATIENCE_MS = 5_000;

export type LineKind = 'access' | 'other';

export interface Author {
  /** The text to write for a line, after so many that were dropped. */
  compose(line: string, dropped: number): string;
  /** Logs a line to carry that count, as no other has come. */
  tellOfDrops(): void;
}

/** Holds lines until the outlet takes them, so that a reader who pauses holds up nothing else. */
export class LogBuffer {
  readonly dropped: Record<LineKind, number> = { access: 0, other: 0 };
  /** The lines of one turn go out together, as a write for each would be a fifth of a proxied request. */
  #fresh = '';
  #batches: Buffer[] = [];
  #waitingBytes = 0;
  #state: 'idle' | 'waiting' | 'writing' | 'exiting' = 'idle';
  #exitWaitMs = 0;
  #untold = 0;
  /** Whose line was dropped last. */
  #loser: Author | undefined;

  constructor(private readonly outlet: Outlet) {}

  add(kind: LineKind, line: string, author: Author): void {
    const room = (kind === 'access' ? MAX_BYTES_FOR_ACCESS : MAX_BYTES) - this.#waitingBytes - this.#fresh.length;
    if (line.length > room) {
      this.dropped[kind]++;
      this.#untold++;
      this.#loser = author;
      return;
    }
    if (this.#fresh === '' && this.#state !== 'exiting') setImmediate(this.#endTurn);
    this.#fresh += author.compose(line, this.#untold);
    this.#untold = 0;
    if (this.#state === 'exiting') this.flushAtExit();
  }

  /** Blocks until all is written. So does each line that comes later. */
  flushAtExit(): void {
    // The thread pool finishes a write that it has begun.
    if (this.#state === 'writing') this.#take(this.#batches[0]?.length ?? 0);
    this.#state = 'exiting';
    this.#seal();
    const sleeper = new Int32Array(new SharedArrayBuffer(4));
    for (let batch = this.#batches[0]; batch && this.#exitWaitMs < EXIT_PATIENCE_MS; batch = this.#batches[0]) {
      const count = this.outlet.offerAtExit(batch);
      this.#take(count);
      this.#exitWaitMs = count > 0 ? 0 : this.#exitWaitMs + RETRY_MS;
      if (count === 0) Atomics.wait(sleeper, 0, 0, RETRY_MS);
    }
    this.#tellOfDrops();
  }

  readonly #endTurn = (): void => {
    this.#seal();
    if (this.#state === 'idle') this.#write();
  };

  #seal(): void {
    if (this.#fresh === '') return;
    const batch = Buffer.from(this.#fresh);
    this.#fresh = '';
    this.#batches.push(batch);
    this.#waitingBytes += batch.length;
  }

  readonly #write = (): void => {
    if (this.#state === 'exiting') return;
    // Joined only when the last write went through, so that a full outlet costs no copying.
    if (this.#state !== 'waiting' && this.#batches.length > 1) this.#batches = [Buffer.concat(this.#batches)];
    const [batch] = this.#batches;
    this.#state = batch ? 'writing' : 'idle';
    if (batch) this.outlet.offer(batch, this.#written);
    else this.#tellOfDrops();
  };

  readonly #written = (count: number): void => {
    const isWhole = count === this.#batches[0]?.length;
    this.#take(count);
    if (isWhole) this.#write();
    else {
      this.#state = 'waiting';
      setTimeout(this.#write, count > 0 ? 0 : RETRY_MS).unref();
    }
  };

  #take(count: number): void {
    const [batch] = this.#batches;
    this.#waitingBytes -= count;
    if (batch && count < batch.length) this.#batches[0] = batch.subarray(count);
    else this.#batches.shift();
  }

  #tellOfDrops(): void {
    if (this.#untold > 0 && this.#waitingBytes === 0) this.#loser?.tellOfDrops();
  }
}
