import type { IncomingMessage } from 'node:http';
import type { TryListener } from '@rollcall/balancer/internal';
import { within } from '@rollcall/core/internal';
import type { Caller } from '../callers/caller';
import { bodyTooLarge, GatewayError, isGatewayError } from '../problem';

export interface UploadLimits {
  /** A body up to this size is kept, so that it can be sent again. */
  replayBytes: number;
  /** How long a sender may keep us waiting. Each kilobyte that it sends earns one second of that back. */
  senderTimeoutMs: number;
  maxBytes: number | undefined;
}

/** A request's body, read no sooner and no faster than an upstream takes it. */
export class Upload {
  /** What the caller did wrong, if the body could not be read. */
  failure: GatewayError | undefined;
  readonly #caller: Caller;
  readonly #limits: UploadLimits;
  #source: AsyncIterator<Buffer> | undefined;
  #kept: Buffer[] = [];
  #droppedCount = 0;
  #size = 0;
  #patienceMs: number;
  #hasEnded = false;
  #reading: Promise<void> | undefined;
  #turn = 0;
  #keptBytes = 0;

  constructor(caller: Caller, limits: UploadLimits) {
    this.#caller = caller;
    this.#limits = limits;
    this.#patienceMs = limits.senderTimeoutMs;
    const { readableDidRead, body, headers } = caller.incoming as IncomingMessage & { body?: unknown };
    if (!readableDidRead) return;
    // Only raw bytes are still what the caller sent; a parsed or inflated body would have to be made up again.
    if (!Buffer.isBuffer(body) || headers['content-encoding']) {
      throw new GatewayError(500, 'A body parser has already read the request; mount the gateway before it.');
    }
    this.#kept = [body];
    this.#hasEnded = true;
  }

  get canReplay(): boolean {
    return this.#droppedCount === 0 && !this.failure;
  }

  /** Unless it is told so before the first try, it keeps nothing, and cannot be sent again. */
  keep(): void {
    this.#keptBytes = this.#limits.replayBytes;
  }

  /** No other try will need it, and a stream may go on for hours. */
  stopKeeping(): void {
    this.#keptBytes = 0;
  }

  /**
   * The body from its start, for one try. Nothing is read until the try has a connection and asks.
   * `beforeSpent` is awaited at the last moment at which the body could still be sent again.
   */
  async *chunks(
    progress: Pick<TryListener<never>, 'awaitingCaller' | 'bodyMoved'>,
    beforeSpent?: () => Promise<void>,
  ): AsyncGenerator<Buffer> {
    const turn = ++this.#turn;
    for (let index = 0; ; index++) {
      while (!this.#hasEnded && index - this.#droppedCount >= this.#kept.length) {
        progress.awaitingCaller();
        await (this.#reading ??= this.#read().finally(() => (this.#reading = undefined)));
      }
      if (beforeSpent && this.canReplay && this.#size > this.#keptBytes && this.#keptBytes > 0) {
        progress.bodyMoved();
        await beforeSpent();
      }
      // A try that has been given up may only now get the chunk that it was waiting for.
      if (turn !== this.#turn) throw new Error('Another try has taken over the body.');
      const chunk = this.#kept[index - this.#droppedCount];
      progress.bodyMoved();
      if (!chunk) return;
      if (this.#size > this.#keptBytes) {
        this.#kept = this.#kept.slice(index - this.#droppedCount + 1);
        this.#droppedCount = index + 1;
      }
      yield chunk;
    }
  }

  /** Ends the present try's claim on the body. */
  release(): void {
    this.#turn++;
  }

  async #read(): Promise<void> {
    const { senderTimeoutMs, maxBytes = Infinity } = this.#limits;
    if (!this.#source) this.#caller.askForBody();
    this.#source ??= this.#caller.incoming.iterator({ destroyOnReturn: false }) as AsyncIterator<Buffer>;
    const startMs = performance.now();
    try {
      const step = await (senderTimeoutMs === Infinity
        ? this.#source.next()
        : within(this.#patienceMs, this.#source.next()));
      if (!step) throw new GatewayError(408, 'The body came too slowly.', { headers: { connection: 'close' } });
      this.#hasEnded = step.done === true;
      if (step.done) return;
      this.#patienceMs = Math.min(
        senderTimeoutMs,
        this.#patienceMs - (performance.now() - startMs) + step.value.length,
      );
      this.#size += step.value.length;
      if (this.#size > maxBytes) throw bodyTooLarge(maxBytes);
      this.#kept.push(step.value);
    } catch (cause) {
      throw (this.failure = isGatewayError(cause)
        ? cause
        : new GatewayError(400, 'The body was cut short.', { cause }));
    }
  }
}
