import type { ServerResponse } from 'node:http';

/** One reader of the watch stream. */
export class Watcher {
  /** Upper-case names; undefined for all. */
  readonly apps: ReadonlySet<string> | undefined;
  readonly #response: ServerResponse;
  readonly #maxBufferBytes: number;
  /** The opening snapshot may be larger than the buffer limit, so it is allowed for until it has left. */
  #openingBytes = 0;

  constructor(response: ServerResponse, apps: ReadonlySet<string> | undefined, maxBufferBytes: number) {
    this.#response = response;
    this.apps = apps;
    this.#maxBufferBytes = maxBufferBytes;
  }

  follows(app: string): boolean {
    return this.apps?.has(app) ?? true;
  }

  open(pieces: readonly (string | Buffer)[]): void {
    const response = this.#response;
    response.writeHead(200, {
      'content-type': 'text/event-stream; charset=utf-8',
      'cache-control': 'no-store, no-transform',
      // Stops nginx from holding events back.
      'x-accel-buffering': 'no',
    });
    response.cork();
    for (const piece of pieces) response.write(piece);
    this.#openingBytes = response.writableLength;
    response.write(':\n\n', () => (this.#openingBytes = 0));
    response.uncork();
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
