import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Applications, Logger } from '@rollcall/core';
import { assembleApplications, assembleSnapshot, encodeChange, recoveryComment } from '@rollcall/core/codec';
import { instancesOf, StatusTally } from '@rollcall/core/model';
import { type EventStream, EventStreams } from '@rollcall/wire/serving';
import { queryOf } from '../http/exchange';
import type { Body } from '../http/pages';
import { Refusal } from '../http/refusal';
import type { Registry } from '../leases/registry';
import type { BodyCache } from './body-cache';
import { ChangeLog, type LoggedChange } from './change-log';
import type { ResolvedApiOptions, WatchOptions } from './options';
import { SharedWork } from './shared-work';
import { Watcher } from './watcher';

/** Serves the watch stream: a snapshot, then every change. */
export class WatchHub {
  readonly #registry: Registry;
  readonly #cache: BodyCache;
  readonly #options: Required<WatchOptions>;
  readonly #logger: Logger;
  readonly #log: ChangeLog;
  readonly #streams: EventStreams<Watcher>;
  readonly #snapshots = new SharedWork<{ eventId: string; body: Body }>();
  readonly #unsubscribe: (() => void)[];
  #unsent: LoggedChange[] = [];

  constructor(registry: Registry, cache: BodyCache, { watch, logger }: ResolvedApiOptions) {
    this.#registry = registry;
    this.#cache = cache;
    this.#options = watch;
    this.#logger = logger;
    this.#log = new ChangeLog(watch.historySize);
    this.#streams = new EventStreams({
      maxReaders: watch.maxWatchers,
      intervalMs: watch.keepAliveMs,
      onInterval: this.#sendToAll.bind(this, ': keep-alive\n\n'),
      headers: { 'x-rollcall-keep-alive-ms': watch.keepAliveMs },
    });
    const onChange = registry.on('change', (change) => {
      const logged = this.#log.append(change);
      // Changes made in one turn of the event loop leave in one write.
      if (this.#streams.size > 0 && this.#unsent.push(logged) === 1) setImmediate(this.#flush.bind(this));
    });
    const onRecovering = registry.on('recovering', ({ remainingMs }) => {
      this.#sendToAll(recoveryComment(remainingMs));
    });
    this.#unsubscribe = [onChange, onRecovering];
  }

  get watcherCount(): number {
    return this.#streams.size;
  }

  async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const names = queryOf(request).getAll('app');
    if (names.includes('')) throw new Refusal(400, 'app is empty; name an app, or leave it out to watch all.');
    const apps = names.length > 0 ? new Set(names.flatMap(withParts)) : undefined;
    const stream = this.#streams.admit(response, new Watcher(apps));
    if (!stream || this.#open(stream, [], request.headers['last-event-id'])) return;
    const { eventId, body } = await this.#snapshots.run(JSON.stringify(names), () => this.#snapshotFor(stream.wants));
    // So much changed while the snapshot was encoded that the reader had better ask again.
    if (stream.isOpen && !this.#open(stream, body, eventId)) stream.drop();
  }

  close(): void {
    for (const unsubscribe of this.#unsubscribe) unsubscribe();
    this.#flush();
    this.#streams.close();
  }

  /** Sends `head`, and then what has happened since an event. Returns false if that cannot be done. */
  #open(stream: EventStream<Watcher>, head: Body, lastEventId: string | string[] | undefined): boolean {
    const watcher = stream.wants;
    const missed = this.#missedBy(watcher, lastEventId);
    if (!missed) return false;
    // The newcomer's opening already covers what is waiting to be sent.
    this.#flush();
    const { recoveryRemainingMs } = this.#registry;
    // A comment ends the opening. A reader must get the news of a recovery in the same piece.
    const ending = `:\n\n${recoveryRemainingMs > 0 ? recoveryComment(recoveryRemainingMs) : ''}`;
    stream.write([...head, ...missed, Buffer.from(ending)], () => (watcher.openingBytes = 0));
    watcher.openingBytes = stream.waitingBytes;
    watcher.hasOpening = true;
    return true;
  }

  /** Undefined when only a snapshot will do, or when replaying would take more than a reader may have waiting. */
  #missedBy(watcher: Watcher, lastEventId: string | string[] | undefined): Buffer[] | undefined {
    const missed = typeof lastEventId === 'string' ? this.#log.after(lastEventId) : undefined;
    if (!missed) return undefined;
    const frames: Buffer[] = [];
    let bytes = 0;
    for (const logged of missed) {
      if (!watcher.follows(logged.change.instance.app)) continue;
      const frame = frameOf(logged);
      bytes += frame.length;
      if (bytes > this.#options.maxBufferBytes) return undefined;
      frames.push(frame);
    }
    return frames;
  }

  async #snapshotFor(watcher: Watcher): Promise<{ eventId: string; body: Body }> {
    const { read, uptimeMs } = this.#registry;
    const { apps } = watcher;
    let document: Applications;
    if (apps) {
      const applications = [...apps].flatMap((name) => read.application(name) ?? []);
      const { hashCode } = StatusTally.of(instancesOf(applications));
      document = { version: 1, hashCode, applications };
    } else {
      document = read.applications();
    }
    const recent = read.delta().applications.filter(({ name }) => watcher.follows(name));
    const removed = recent.flatMap(({ instances }) => instances.filter(({ action }) => action === 'DELETED'));
    const eventId = this.#log.lastEventId;
    const encoding = { format: 'json' } as const;
    const data = assembleSnapshot(
      { uptimeMs, removed },
      assembleApplications(document, document.applications, encoding),
    );
    const body = await this.#cache.assemble([`id: ${eventId}\nevent: snapshot\ndata: `, ...data, '\n\n'], encoding);
    return { eventId, body };
  }

  #flush(): void {
    if (this.#unsent.length === 0) return;
    const frames = this.#unsent.map((logged) => ({ app: logged.change.instance.app, bytes: frameOf(logged) }));
    this.#unsent = [];
    const everything = [Buffer.concat(frames.map(({ bytes }) => bytes))];
    for (const stream of this.#streams) {
      const watcher = stream.wants;
      const pieces = watcher.apps
        ? frames.filter(({ app }) => watcher.follows(app)).map(({ bytes }) => bytes)
        : everything;
      if (pieces.length > 0) this.#send(stream, pieces);
    }
  }

  #sendToAll(comment: string): void {
    const pieces = [Buffer.from(comment)];
    for (const stream of this.#streams) this.#send(stream, pieces);
  }

  #send(stream: EventStream<Watcher>, pieces: readonly Buffer[]): void {
    const { maxBufferBytes } = this.#options;
    const { hasOpening, openingBytes } = stream.wants;
    if (!hasOpening || !stream.isOpen) return;
    if (stream.waitingBytes <= maxBufferBytes + openingBytes) stream.write(pieces);
    else {
      stream.drop();
      this.#logger.warn({ maxBufferBytes }, 'Dropped a watcher that stopped reading');
    }
  }
}

/** `a,b` most likely means two apps, though it could be the name of one. */
function withParts(name: string): string[] {
  return [name, ...name.split(',')].map((part) => part.toUpperCase());
}

function frameOf({ eventId, change }: LoggedChange): Buffer {
  return Buffer.from(`id: ${eventId}\nevent: change\ndata: ${encodeChange(change)}\n\n`);
}
