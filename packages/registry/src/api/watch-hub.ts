import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Applications, Logger } from '@rollcall/core';
import {
  assembleApplications,
  assembleSnapshot,
  encodeChange,
  instancesOf,
  recoveryComment,
  StatusTally,
} from '@rollcall/core/internal';
import type { Registry } from '../leases/registry';
import type { BodyCache } from './body-cache';
import { ChangeLog, type LoggedChange } from './change-log';
import { queryOf } from '../http/exchange';
import type { ResolvedApiOptions, WatchOptions } from './options';
import { Refusal } from '../http/refusal';
import type { Body } from '../http/pages';
import { SharedWork } from './shared-work';
import { Watcher } from './watcher';

/** Serves the watch stream: a snapshot, then every change. */
export class WatchHub {
  readonly #registry: Registry;
  readonly #cache: BodyCache;
  readonly #options: Required<WatchOptions>;
  readonly #logger: Logger;
  readonly #log: ChangeLog;
  readonly #watchers = new Set<Watcher>();
  readonly #snapshots = new SharedWork<{ eventId: string; body: Body }>();
  readonly #unsubscribe: (() => void)[];
  #unsent: LoggedChange[] = [];
  #keepAlive: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(registry: Registry, cache: BodyCache, { watch, logger }: ResolvedApiOptions) {
    this.#registry = registry;
    this.#cache = cache;
    this.#options = watch;
    this.#logger = logger;
    this.#log = new ChangeLog(watch.historySize);
    const onChange = registry.on('change', (change) => {
      const logged = this.#log.append(change);
      // Changes made in one turn of the event loop leave in one write.
      if (this.#watchers.size > 0 && this.#unsent.push(logged) === 1) setImmediate(this.#flush.bind(this));
    });
    const onRecovering = registry.on('recovering', ({ remainingMs }) => {
      this.#sendToAll(recoveryComment(remainingMs));
    });
    this.#unsubscribe = [onChange, onRecovering];
  }

  get watcherCount(): number {
    return this.#watchers.size;
  }

  async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { maxWatchers, maxBufferBytes, keepAliveMs } = this.#options;
    if (this.#closed) throw new Refusal(503, 'The registry is shutting down.');
    if (this.#watchers.size >= maxWatchers) {
      throw new Refusal(503, `The registry has its limit of ${maxWatchers} watchers.`, { 'retry-after': '10' });
    }
    if (request.method === 'HEAD') throw new Refusal(405, 'Use GET.', { allow: 'GET' });
    const names = queryOf(request).getAll('app');
    if (names.includes('')) throw new Refusal(400, 'app is empty; name an app, or leave it out to watch all.');
    const apps = names.length > 0 ? new Set(names.flatMap(withParts)) : undefined;
    const watcher = new Watcher(response, apps, maxBufferBytes);

    watcher.sendHeaders(keepAliveMs);
    this.#watchers.add(watcher);
    this.#keepAlive ??= setInterval(this.#sendToAll.bind(this, ': keep-alive\n\n'), keepAliveMs);
    response.on('close', () => {
      this.#forget(watcher);
    });

    if (this.#open(watcher, [], request.headers['last-event-id'])) return;
    const { eventId, body } = await this.#snapshots.run(JSON.stringify(names), () => this.#snapshotFor(watcher));
    // So much changed while the snapshot was encoded that the reader had better ask again.
    if (this.#watchers.has(watcher) && !this.#open(watcher, body, eventId)) response.destroy();
  }

  close(): void {
    this.#closed = true;
    for (const unsubscribe of this.#unsubscribe) unsubscribe();
    this.#flush();
    for (const watcher of this.#watchers) {
      this.#forget(watcher);
      watcher.close();
    }
  }

  /** Sends `head`, and then what has happened since an event. Returns false if that cannot be done. */
  #open(watcher: Watcher, head: Body, lastEventId: string | string[] | undefined): boolean {
    const missed = this.#missedBy(watcher, lastEventId);
    if (!missed) return false;
    // The newcomer's opening already covers what is waiting to be sent.
    this.#flush();
    const { recoveryRemainingMs } = this.#registry;
    watcher.open([...head, ...missed], recoveryRemainingMs > 0 ? recoveryComment(recoveryRemainingMs) : '');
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
    for (const watcher of this.#watchers) {
      const pieces = watcher.apps
        ? frames.filter(({ app }) => watcher.follows(app)).map(({ bytes }) => bytes)
        : everything;
      if (pieces.length > 0) this.#send(watcher, pieces);
    }
  }

  #sendToAll(comment: string): void {
    const pieces = [Buffer.from(comment)];
    for (const watcher of this.#watchers) this.#send(watcher, pieces);
  }

  #send(watcher: Watcher, pieces: readonly Buffer[]): void {
    if (!watcher.isOpen || watcher.send(pieces)) return;
    this.#forget(watcher);
    this.#logger.warn({ maxBufferBytes: this.#options.maxBufferBytes }, 'Dropped a watcher that stopped reading');
  }

  #forget(watcher: Watcher): void {
    this.#watchers.delete(watcher);
    if (this.#watchers.size > 0) return;
    clearInterval(this.#keepAlive);
    this.#keepAlive = undefined;
  }
}

/** `a,b` most likely means two apps, though it could be the name of one. */
function withParts(name: string): string[] {
  return [name, ...name.split(',')].map((part) => part.toUpperCase());
}

function frameOf({ eventId, change }: LoggedChange): Buffer {
  return Buffer.from(`id: ${eventId}\nevent: change\ndata: ${encodeChange(change)}\n\n`);
}
