import { createHash } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { EventStreams, jsonEvents } from '@rollcall/wire/serving';
import { type Notice, NOTICE_INTERVAL_MS } from '../changes';
import type { Repository } from '../repositories/repository';

const MAX_LISTENERS = 10_000;

/** Watches the repository on behalf of all clients, so that one fetch does for the whole fleet. */
export class ChangeNotices {
  readonly #repository: Repository;
  readonly #listeners = new EventStreams({
    maxReaders: MAX_LISTENERS,
    intervalMs: NOTICE_INTERVAL_MS,
    onInterval: this.#beat.bind(this),
  });
  #hooks = 0;
  #sent: string | undefined;
  #isLooking = false;

  /** `signal` ends the streams, which would otherwise keep a server from closing. */
  constructor(repository: Repository, signal: AbortSignal) {
    this.#repository = repository;
    if (signal.aborted) this.#listeners.close();
    else signal.addEventListener('abort', this.#listeners.close.bind(this.#listeners));
  }

  /** Servers with the same content agree on the stamp, so a client may listen to one and read from another. */
  get notice(): Notice {
    const { revision } = this.#repository;
    const stamp = createHash('sha256').update(revision ?? `hook ${this.#hooks}`);
    return { stamp: stamp.digest('base64url').slice(0, 22), isComplete: revision !== undefined };
  }

  add(response: ServerResponse): void {
    this.#listeners.admit(response, undefined)?.write(this.#event());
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
    if (this.#isLooking) return;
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
      // Notices are tiny, so one that is behind has stopped reading, and must not keep its place.
      if (listener.isBehind) listener.drop();
      else listener.write(this.#sent);
    }
  }

  #event(): string {
    return jsonEvents([this.notice]);
  }
}
