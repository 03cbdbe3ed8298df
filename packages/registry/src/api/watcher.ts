import type { ServerResponse } from 'node:http';

/** One reader of the watch stream. */
export class Watcher {
  /** Upper-case names; undefined for all. */
  readonly apps: ReadonlySet<string> | undefined;
  readonly #response: ServerResponse;
  readonly #maxBufferBytes: number;
  /** The opening snapshot may be larger than the buffer limit, so it is allowed for until it has left. */
  #openingBytes = 0;
  #isOpen = false;

  constructor(response: ServerResponse, apps: ReadonlySet<string> | undefined, maxBufferBytes: number) {
    this.#response = response;
    this.apps = apps;
    this.#maxBufferBytes = maxBufferBytes;
  }

  /** Whether it has had its opening, and so gets changes. */
  get isOpen(): boolean {
    return this.#isOpen;
  }

  follows(app: string): boolean {
    return this.apps?.has(app) ?? true;
  }

  /** At once, so that a reader can tell a large snapshot from a registry that hangs. */
  sendHeaders(keepAliveMs: number): void {
    this.#response.writeHead(200, {
      'x-rollcall-keep-alive-ms': keepAliveMs,
      'content-type': 'text/event-stream; charset=utf-8',
      'cache-control': 'no-store, no-transform',
      // Stops nginx from holding events back.
      'x-accel-buffering': 'no',
    });
    this.#response.flushHeaders();
  }

  /** `after` goes in the same write, behind the comment that ends the opening. */
  open(pieces: readonly Buffer[], after: string): void {
    const response = this.#response;
    response.cork();
    for (const piece of pieces) response.write(piece);
    this.#openingBytes = response.writableLength;
    response.write(`:\n\n${after}`, () => (this.#openingBytes = 0));
    response.uncork();
    this.#isOpen = true;
  }

  /** Returns false if the reader was too far behind and has been dropped. */
  send(pieces: readonly Buffer[]): boolean {
    const response = this.#response;
    if (response.writableLength > this.#maxBufferBytes + this.#openingBytes) {
      response.destroy();
      return false;
    }
    for (const piece of pieces) response.write(piece);
    return true;
  }

  close(): void {
    // A reader that has stopped reading would never let an orderly end finish.
    if (this.#response.writableNeedDrain) this.#response.destroy();
    else this.#response.end();
  }
}
