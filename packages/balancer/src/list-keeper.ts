import { setMaxListeners } from 'node:events';
import type { ServerPool, ServerSource } from '@rollcall/call';
import { RollcallError } from '@rollcall/core';
import { messageOf, quote } from '@rollcall/core/errors';
import type { Resolved } from '@rollcall/core/options';
import { within } from '@rollcall/core/time';
import { NoInstance } from './no-instance';
import type { LOAD_BALANCER_OPTIONS } from './options';
import { Pinger } from './pinger';
import { emptyListError } from './server-list';
import { repeat } from './updaters';

const LIST_TIMEOUT_MS = 30_000;

type ListOptions = Resolved<typeof LOAD_BALANCER_OPTIONS>;

/** Keeps a pool's list of servers current, and pings them. */
export class ListKeeper implements ServerSource {
  readonly #options: ListOptions;
  readonly #pool: ServerPool;
  readonly #stopping = new AbortController();
  readonly #pinger: Pinger | undefined;
  #started: Promise<void> | undefined;
  #isReady: boolean;
  #hasHadList = false;
  /** Why there has never been a list. */
  #listFailure: { cause: unknown } | undefined;
  #updating: Promise<void> = Promise.resolve();
  #nextUpdate: Promise<void> | undefined;

  constructor(options: ListOptions, pool: ServerPool) {
    const { signal } = this.#stopping;
    setMaxListeners(0, signal);
    this.#options = options;
    this.#pool = pool;
    this.#pinger = options.ping ? new Pinger(options.ping, options.pingTimeoutMs, pool, signal) : undefined;
    this.#isReady = !options.updater && !options.ping;
  }

  start(): Promise<void> {
    return (this.#started ??= this.#start());
  }

  stop(): void {
    this.#stopping.abort();
  }

  prepare(): Promise<void> | undefined {
    return this.#isReady && !this.#listFailure ? undefined : this.#awaitFirstList();
  }

  noInstance(): NoInstance {
    const { name, serverList } = this.#options;
    const pool = this.#pool;
    const subject = `No instance of ${quote(name)}`;
    if (pool.allowed.length > 0) {
      const isAnyAlive = pool.layouts.ordinary.front.servers.some((server) => pool.stats.of(server).isAlive);
      return new NoInstance(name, isAnyAlive ? 'unsuited' : 'down', `${subject} passes the ping and suits the rule.`);
    }
    if (pool.hasServers) return new NoInstance(name, 'unsuited', `${subject} is up. None passes the filters.`);
    return emptyListError(name, serverList);
  }

  /** With no updater, this is how the list is kept current. */
  consult(nowMs: number): void {
    if (this.#options.updater) return;
    const servers = this.#options.serverList.servers();
    if ('then' in servers) {
      servers.catch(() => undefined);
      throw new RollcallError('INVALID_OPTION', 'A server list that answers with a promise needs an updater.');
    }
    if (this.#pool.setServers(servers, nowMs) && this.#isReady) void this.#pinger?.pingNewcomers();
  }

  /** When no server takes connections, the likeliest cause is a list that has gone stale. */
  noteRefusal(): void {
    const { serverList } = this.#options;
    if (serverList.onUnreachable && this.#pool.isUnreachable) serverList.onUnreachable();
  }

  /** While there has never been a list, each call asks for one rather than wait for the updater. */
  async #awaitFirstList(): Promise<void> {
    await (this.#isReady ? this.#requestUpdate() : this.start());
    if (!this.#listFailure) return;
    const { cause } = this.#listFailure;
    const message = `The server list of ${quote(this.#options.name)} could not be read: ${messageOf(cause)}`;
    throw new NoInstance(this.#options.name, 'unreadable', message, { cause });
  }

  async #start(): Promise<void> {
    const { updater, pingIntervalMs } = this.#options;
    const { signal } = this.#stopping;
    const pinger = this.#pinger;
    if (!signal.aborted) updater?.start(() => this.#requestUpdate(), signal);
    await this.#requestUpdate();
    if (pinger) void repeat(() => pinger.pingAll(), pingIntervalMs, signal);
    this.#isReady = true;
  }

  /** One update runs at a time, so a slow old answer cannot replace a newer one. All who ask meanwhile share the next. */
  #requestUpdate(): Promise<void> {
    return (this.#nextUpdate ??= this.#updating.then(() => {
      this.#nextUpdate = undefined;
      return (this.#updating = this.#update());
    }));
  }

  async #update(): Promise<void> {
    const { name, serverList, clock, logger } = this.#options;
    try {
      const servers = await within(LIST_TIMEOUT_MS, Promise.resolve(serverList.servers()), this.#stopping.signal);
      if (this.#stopping.signal.aborted) return;
      if (!servers) throw new Error(`no answer in ${LIST_TIMEOUT_MS} ms`);
      // A copy, in case the list is one array that is edited in place.
      this.#pool.setServers([...servers], clock.monotonicMs());
      this.#hasHadList = true;
      this.#listFailure = undefined;
    } catch (error) {
      if (!this.#hasHadList && this.#options.updater) this.#listFailure = { cause: error };
      logger.warn(
        { service: name, reason: messageOf(error) },
        'The server list could not be read, so the old one stays',
      );
    }
    const pinging = this.#pinger?.pingNewcomers();
    if (!this.#isReady) await pinging;
  }
}
