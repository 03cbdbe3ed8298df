import type { Instance } from '@rollcall/core';
import type { RegistryConnection } from '../connection/registry-connection';
import { awaitFirstTry } from '../first-try';
import type { ResolvedOptions } from '../options';
import { BackupFile } from './backup-file';
import { Follower, type FollowerListener } from './follower';
import { type CacheListener, InstanceCache } from './instance-cache';
import { RefreshThrottle } from './refresh-throttle';

const MAX_EXPIRY_WAIT_MS = 60_000;

/** The cache, together with what feeds it: the registry, or the backup file while there is none. */
export class LocalCopy {
  readonly cache: InstanceCache;
  readonly #connection: RegistryConnection;
  readonly #options: ResolvedOptions;
  readonly #listener: FollowerListener;
  readonly #backup: BackupFile | undefined;
  readonly #stopping = new AbortController();
  readonly #refreshes: RefreshThrottle;
  #follower: Follower | undefined;
  #recoveringUntilMs = -Infinity;
  #following: Promise<void> | undefined;
  #expiry: NodeJS.Timeout | undefined;
  #saved: Instance[] = [];
  #hasSynced = false;

  constructor(
    connection: RegistryConnection,
    options: ResolvedOptions,
    listener: FollowerListener & { onChange: CacheListener },
  ) {
    const { clock, backupFile, logger } = options;
    this.#connection = connection;
    this.#options = options;
    this.#listener = listener;
    this.#backup = backupFile === undefined ? undefined : new BackupFile(backupFile, () => this.cache.all(), logger);
    this.#refreshes = new RefreshThrottle(options, () => this.#follower?.refresh());
    this.cache = new InstanceCache(clock, (instance, previous) => {
      if (this.#hasSynced) this.#backup?.saveSoon();
      listener.onChange(instance, previous);
    });
  }

  get hasSynced(): boolean {
    return this.#hasSynced;
  }

  get isRegistryRecovering(): boolean {
    return this.#options.clock.monotonicMs() < this.#recoveringUntilMs;
  }

  refresh(): void {
    if (!this.#stopping.signal.aborted) this.#refreshes.request();
  }

  /** Resolves when the cache is as full as it can be for now. */
  async start(ownApp: string | undefined): Promise<void> {
    const { logger } = this.#options;
    this.#saved = (await this.#backup?.load()) ?? [];
    await awaitFirstTry(this.#follow(ownApp), this.#options);
    const saved = this.#saved.splice(0);
    if (this.#hasSynced || this.#stopping.signal.aborted) return;
    const source = saved.length > 0 ? 'from its backup file' : 'with an empty cache';
    logger.warn({ instances: saved.length }, `The registry could not be read, so the client starts ${source}`);
    this.cache.replace(saved, () => false);
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    this.#refreshes.stop();
    await this.#following;
    clearTimeout(this.#expiry);
    await this.#backup?.flush();
  }

  /** Settles with the first try. */
  #follow(ownApp: string | undefined): Promise<void> {
    const options = this.#options;
    const named = options.services?.map((name) => name.toUpperCase());
    const parts = {
      connection: this.#connection,
      cache: this.cache,
      options,
      apps: named && [...new Set(ownApp === undefined ? named : [...named, ownApp])],
      takeBackup: () => this.#saved.splice(0),
      signal: this.#stopping.signal,
      onRecovery: (remainingMs: number) => {
        this.#recoveringUntilMs = options.clock.monotonicMs() + remainingMs;
      },
      onUnreadable: (error: Error) => {
        options.logger.warn({}, `Skipped an instance that cannot be read: ${error.message}`);
      },
    };
    return new Promise((resolve, reject) => {
      this.#follower = new Follower(parts, {
        onSynced: (mode) => {
          this.#afterSync();
          this.#listener.onSynced(mode);
          resolve();
        },
        onFailed: (error) => {
          // Nobody can confirm a kept instance while the registry is away, so none is dropped meanwhile.
          clearTimeout(this.#expiry);
          this.#listener.onFailed(error);
          reject(error instanceof Error ? error : new Error(String(error)));
        },
      });
      this.#following = this.#follower.run().finally(resolve);
    });
  }

  #afterSync(): void {
    if (!this.#hasSynced) this.#backup?.saveSoon();
    this.#hasSynced = true;
    this.#dropOverdue();
  }

  #dropOverdue(): void {
    clearTimeout(this.#expiry);
    const nextMs = this.cache.dropOverdue();
    if (nextMs === undefined) return;
    this.#expiry = setTimeout(this.#dropOverdue.bind(this), Math.min(nextMs, MAX_EXPIRY_WAIT_MS));
  }
}
