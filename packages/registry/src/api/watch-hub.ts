import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Applications, Logger } from '@rollcall/core';
import { assembleSnapshot, encodeChange, instancesOf, StatusTally } from '@rollcall/core/internal';
import type { Registry } from '../leases/registry';
import type { BodyCache } from './body-cache';
import { ChangeLog, type LoggedChange } from './change-log';
import { queryOf } from '../http/exchange';
import type { ResolvedApiOptions, WatchOptions } from './options';
import { Refusal } from '../http/refusal';
import { Watcher } from './watcher';

/** Serves the watch stream: a snapshot, then every change. */
export class WatchHub {
  readonly #registry: Registry;
  readonly #cache: BodyCache;
  readonly #options: Required<WatchOptions>;
  readonly #logger: Logger;
  readonly #log: ChangeLog;
  readonly #watchers = new Set<Watcher>();
  readonly #unsubscribe: () => void;
  #unsent: LoggedChange[] = [];
  #keepAlive: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(registry: Registry, cache: BodyCache, { watch, logger }: ResolvedApiOptions) {
    this.#registry = registry;
    this.#cache = cache;
    this.#options = watch;
    this.#logger = logger;
    this.#log = new ChangeLog(watch.historySize);
    this.#unsubscribe = registry.on('change', (change) => {
      const logged = this.#log.append(change);
      // Changes made in one turn of the event loop leave in one write.
      if (this.#watchers.size > 0 && this.#unsent.push(logged) === 1) setImmediate(this.#flush.bind(this));
    });
  }

  get watcherCount(): number {
    return this.#watchers.size;
  }

  serve(request: IncomingMessage, response: ServerResponse): void {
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

    // The newcomer's opening already covers what is waiting to be sent.
    this.#flush();
    response.setHeader('x-rollcall-keep-alive-ms', keepAliveMs);
    watcher.open(this.#missedBy(watcher, request.headers['last-event-id']) ?? this.#snapshotFor(watcher));
    this.#watchers.add(watcher);
    this.#keepAlive ??= setInterval(this.#sendKeepAlive.bind(this), keepAliveMs);
    response.on('close', () => {
      this.#forget(watcher);
    });
  }

  close(): void {
    this.#closed = true;
    this.#unsubscribe();
    this.#flush();
    for (const watcher of this.#watchers) {
      this.#forget(watcher);
      watcher.close();
    }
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

  #snapshotFor(watcher: Watcher): (string | Buffer)[] {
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
    const data = assembleSnapshot({ uptimeMs, removed }, this.#cache.pieces(document, { format: 'json' }));
    return [`id: ${this.#log.lastEventId}\nevent: snapshot\ndata: `, ...data, '\n\n'];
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

  #sendKeepAlive(): void {
    const comment = [Buffer.from(': keep-alive\n\n')];
    for (const watcher of this.#watchers) this.#send(watcher, comment);
  }

  #send(watcher: Watcher, pieces: readonly Buffer[]): void {
    if (watcher.send(pieces)) return;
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
