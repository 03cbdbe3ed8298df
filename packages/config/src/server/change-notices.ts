import { createHash } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { RollcallError } from '@rollcall/core';
import { type Notice, NOTICE_INTERVAL_MS } from '../changes';
import type { Repository } from '../repositories/repository';

const MAX_LISTENERS = 10_000;

/** Watches the repository on behalf of all clients, so that one fetch does for the whole fleet. */
export class ChangeNotices {
  readonly #repository: Repository;
  readonly #signal: AbortSignal;
  readonly #listeners = new Set<ServerResponse>();
  #hooks = 0;
  #sent: string | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isLooking = false;

  /** `signal` ends the streams, which would otherwise keep a server from closing. */
  constructor(repository: Repository, signal: AbortSignal) {
    this.#repository = repository;
    this.#signal = signal;
    signal.addEventListener('abort', () => {
      for (const listener of this.#listeners) this.#forget(listener.end());
    });
  }

  /** Servers with the same content agree on the stamp, so a client may listen to one and read from another. */
  get notice(): Notice {
    const { revision } = this.#repository;
    const stamp = createHash('sha256').update(revision ?? `hook ${this.#hooks}`);
    return { stamp: stamp.digest('base64url').slice(0, 22), isComplete: revision !== undefined };
  }

  add(response: ServerResponse): void {
    if (this.#signal.aborted || this.#listeners.size >= MAX_LISTENERS)
      throw new RollcallError('REPOSITORY_UNREACHABLE', 'The server takes no more listeners; poll it instead.');
    response.writeHead(200, {
      'content-type': 'text/event-stream',
      'cache-control': 'no-store',
      'x-accel-buffering': 'no',
    });
    response.write(this.#event());
    this.#listeners.add(response.on('close', this.#forget.bind(this, response)));
    this.#timer ??= setInterval(this.#beat.bind(this), NOTICE_INTERVAL_MS);
  }

  /** For a push hook. It resolves once the listeners have been told. */
  async pushed(): Promise<void> {
    await this.#repository.refresh?.({ isForced: true });
    this.#hooks++;
    this.#tellIfNew();
  }

  /** The notice goes first, as clients take silence for a dead server, and a fetch may be slow. */
  #beat(): void {
    this.#tell();
    if (this.#isLooking || this.#repository.revision === undefined) return;
    this.#isLooking = true;
    const finish = (): void => {
      this.#isLooking = false;
      this.#tellIfNew();
    };
    Promise.resolve(this.#repository.refresh?.({ isForced: false })).then(finish, finish);
  }

  #tellIfNew(): void {
    if (this.#event() !== this.#sent) this.#tell();
  }

  #tell(): void {
    this.#sent = this.#event();
    for (const listener of this.#listeners) {
      // Only a client that has read nothing for hours fills its buffers.
      if (!listener.write(this.#sent)) this.#forget(listener.destroy());
    }
  }

  #event(): string {
    return `data: ${JSON.stringify(this.notice)}\n\n`;
  }

  #forget(listener: ServerResponse): void {
    this.#listeners.delete(listener);
    if (this.#listeners.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
