import { setMaxListeners } from 'node:events';
import type { AccessControl } from '@rollcall/core';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { pause } from '@rollcall/core/time';
import { isMirrored } from '../leases/held-lease';
import type { LinkStatus } from '../leases/link-status';
import type { Registry } from '../leases/registry';
import { awaitFirstCopy } from '../replication/first-copy';
import { CONSUL } from './consul/source';
import { KUBERNETES } from './kubernetes/source';
import { Listing } from './listing';
import { MirrorFile } from './mirror-file';
import type { Source, SourceKind } from './source';
import { SourceFeed } from './source-feed';

const START_TIMEOUT_MS = 30_000;
/** An unchanged list is saved too, as its date tells the next run how long this one was away. */
const SAVE_MS = { changed: 5_000, unchanged: 60_000 };
const TOKEN_CHECK_MS = 1_000;
/** The interval that mirrored records state. */
const JAVA_HEARTBEAT_MS = 30_000;

/** Each system that can be mirrored, by the name of its option. */
const SOURCES = { kubernetes: KUBERNETES, consul: CONSUL };

export const MIRRORS_OPTIONS = {
  /** Mirrors the Services of a Kubernetes cluster. */
  kubernetes: KUBERNETES.option,
  /** Mirrors the services of a Consul data centre. */
  consul: CONSUL.option,
  /** Apps that may have mirrored instances although a token holds their name. */
  sharedApps: option.list({ default: [], key: 'rollcall.registry.shared-apps' }),
  /** Keeps the last lists here, for a start while a source is down. Each node needs its own. Default: they are not kept. */
  file: option.text(),
  /** The registry's tokens. No name that one of them holds is mirrored. */
  access: option.value<AccessControl>(),
};

export interface MirrorsOptions extends OptionsOf<typeof MIRRORS_OPTIONS> {}

/** Shows the services of other systems in a registry, read-only. Nothing is written back to them. */
export class Mirrors {
  readonly #registry: Registry;
  readonly #listing: Listing;
  readonly #wanted: { name: string; title: string; open: () => Promise<Source> }[];
  readonly #stopping = new AbortController();
  readonly #unsubscribe: (() => void)[] = [];
  readonly #file: MirrorFile | undefined;
  /** By their sources' scopes. */
  readonly #feeds = new Map<string, SourceFeed>();
  readonly #running: Promise<void>[] = [];
  readonly #dueAtMs = { tokens: 0, heartbeats: JAVA_HEARTBEAT_MS };

  constructor(registry: Registry, given: MirrorsOptions) {
    const options = resolveOptions('Mirrors', MIRRORS_OPTIONS, given);
    const sharedApps = new Set(options.sharedApps.map((app) => app.toUpperCase()));
    const { clock, logger } = registry.internals;
    this.#registry = registry;
    this.#file = options.file === undefined ? undefined : new MirrorFile(options.file, clock, logger);
    this.#listing = new Listing(registry, { access: options.access, sharedApps });
    this.#wanted = (Object.keys(SOURCES) as (keyof typeof SOURCES)[]).flatMap((name) => {
      const kind: SourceKind<never> = SOURCES[name];
      const open = kind.prepare(options[name] as never);
      return open ? { name, title: kind.title, open } : [];
    });
    setMaxListeners(0, this.#stopping.signal);
    if (this.#wanted.length > 0) registry.internals.attach(this);
  }

  /** Rejects as `start` would for a file that is missing, and dials nothing. */
  async check(): Promise<void> {
    for (const { open } of this.#wanted) await open();
  }

  /** Resolves when each source has been read once, or has failed for 3 s. Reads wait until then. */
  async start(): Promise<void> {
    if (this.#wanted.length === 0 || this.#running.length > 0) return;
    const { internals } = this.#registry;
    const { signal } = this.#stopping;
    const opened = await Promise.all(this.#wanted.map(async (each) => ({ ...each, source: await each.open() })));
    const saved = await this.#file?.read();
    if (signal.aborted) return;
    this.#unsubscribe.push(
      internals.on('tick', this.#tick.bind(this)),
      this.#registry.on('change', ({ instance }) => {
        if (!isMirrored(instance)) this.#listing.noteRegistered(instance.app);
        else internals.tellJava(instance, instance.action === 'DELETED' ? 'cancellation' : 'record');
      }),
    );
    await Promise.all(
      opened.map(async ({ name, title, source }) => {
        const feed = new SourceFeed({
          name,
          title,
          address: source.address,
          listing: this.#listing,
          internals,
          signal,
        });
        this.#feeds.set(source.scope, feed);
        this.#running.push(source.run(feed));
        await awaitFirstCopy(internals, () => [feed.progress], {
          what: `The list of ${title}`,
          timeoutMs: START_TIMEOUT_MS,
          signal,
        });
        feed.fallBackOn(saved?.get(source.scope) ?? []);
      }),
    );
    if (this.#stopping.signal.aborted) return;
    if (this.#file) this.#running.push(this.#keepSaving(this.#file));
    internals.copied(this);
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    for (const unsubscribe of this.#unsubscribe) unsubscribe();
    await Promise.all(this.#running);
  }

  links(): LinkStatus[] {
    return Array.from(this.#feeds.values(), ({ health }) => health.status('mirror'));
  }

  /** @internal No heartbeat comes this way. */
  spares(): boolean {
    return false;
  }

  async #keepSaving(file: MirrorFile): Promise<void> {
    const feeds = [...this.#feeds];
    for (let [goesOn, waitedMs] = [true, 0]; goesOn; waitedMs += SAVE_MS.changed) {
      goesOn = await pause(SAVE_MS.changed, this.#stopping.signal, { keepAlive: false });
      if (goesOn && waitedMs < SAVE_MS.unchanged && !feeds.some(([, feed]) => feed.hasChanged)) continue;
      waitedMs = 0;
      for (const [, feed] of feeds) feed.hasChanged = false;
      await file.write(new Map(feeds.map(([scope, feed]) => [scope, feed.list()])));
    }
  }

  #tick(): void {
    const { internals, uptimeMs } = this.#registry;
    const due = this.#dueAtMs;
    const checksTokens = uptimeMs >= due.tokens;
    if (checksTokens) due.tokens = uptimeMs + TOKEN_CHECK_MS;
    this.#listing.settle({ checksTokens });
    if (uptimeMs < due.heartbeats) return;
    due.heartbeats = uptimeMs + JAVA_HEARTBEAT_MS;
    if (internals.links().some(({ kind }) => kind === 'eureka'))
      for (const { instance } of internals.mirrored.all()) internals.tellJava(instance, 'renewal');
  }
}
