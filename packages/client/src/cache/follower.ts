import { decodeInstance, type Instance, type RollcallError } from '@rollcall/core';
import { decodeSnapshot, readRecoveryComment } from '@rollcall/core/codec';
import { codeOf, messageOf } from '@rollcall/core/errors';
import { OutageLog } from '@rollcall/core/logging';
import { instancesOf, keyOf, leaseLengthMs } from '@rollcall/core/model';
import { Backoff, linkedController, pause } from '@rollcall/core/time';
import type { EventSourceMessage } from 'eventsource-parser';
import type { WatchStream } from '../connection/registry-connection';
import { type FollowerParts, Poller } from './poller';
import { FellSilent, readWatch } from './watch-reader';

/** How long a registry without a watch stream is left unasked, in case another has taken its place. */
const WATCH_RECHECK_MS = 5 * 60_000;
/** A stream that lasted this long has proved the registry healthy. */
const STEADY_MS = 1_000;
/** A stream is silent once it has missed two keep-alives, and half of the time to a third. */
const SILENT_INTERVALS = 2.5;
/** A registry that is in doubt has this long to show that it answers, before another is asked. */
const DOUBT_MS = 2_000;

export interface FollowerListener {
  /** The cache has caught up with the registry. */
  onSynced: (mode: 'watch' | 'poll') => void;
  onFailed: (error: unknown) => void;
}

/** Keeps the cache current: through the watch stream where there is one, and otherwise by polling. */
export class Follower {
  readonly #parts: FollowerParts;
  readonly #listener: FollowerListener;
  readonly #poller: Poller;
  readonly #backoff: Backoff;
  readonly #outage: OutageLog;
  readonly #mayWatch: boolean;
  #lastEventId: string | undefined;
  #noWatchUntilMs = -Infinity;
  #isFailing = false;
  #hasTried = false;
  /** Ends the stream, or the wait for the next poll. Aborting one that is over does nothing. */
  #interruption: AbortController | undefined;
  #isInDoubt = false;

  constructor(parts: FollowerParts, listener: FollowerListener) {
    const { maxBackoffMs, random, logger, watch, remoteRegions = {} } = parts.options;
    this.#parts = parts;
    this.#listener = listener;
    this.#poller = new Poller(parts);
    this.#backoff = new Backoff(maxBackoffMs, random);
    this.#outage = new OutageLog(logger, 'Following the registry');
    // The stream carries the local region alone.
    this.#mayWatch = watch && Object.keys(remoteRegions).length === 0;
  }

  /** Runs until the signal fires. */
  async run(): Promise<void> {
    const { signal } = this.#parts;
    while (!signal.aborted) {
      const waitMs = await this.#round();
      // While no registry answers, the back-off already sets the pace.
      if (this.#isFailing) await pause(waitMs, signal);
      else if (!this.#isInDoubt) await this.#pauseUntilRefresh(waitMs);
    }
  }

  /** Asks the registry again now. A stream is opened anew, as one that has gone dead looks like one with no news. */
  refresh(): void {
    this.#isInDoubt = true;
    this.#interruption?.abort();
  }

  async #pauseUntilRefresh(maxMs: number): Promise<void> {
    const { controller, release } = linkedController(this.#parts.signal);
    this.#interruption = controller;
    await pause(maxMs, controller.signal);
    release();
  }

  /** Says how long to wait before the next round. */
  async #round(): Promise<number> {
    const { options, signal } = this.#parts;
    const wasInDoubt = this.#isInDoubt;
    this.#isInDoubt = false;
    try {
      if (this.#expectsWatch() && (await this.#watch(wasInDoubt))) return this.#backoff.nextMs();
      await this.#poller.poll(this.#isFailing);
      // The cache has moved on without the stream, so resuming it would replay old changes.
      this.#lastEventId = undefined;
      this.#synced('poll');
      if (this.#expectsWatch()) return Math.min(options.pollIntervalMs, this.#backoff.nextMs());
      this.#backoff.reset();
      return Math.min(options.pollIntervalMs, this.#poller.recoveringMs || Infinity);
    } catch (error) {
      if (signal.aborted) return 0;
      this.#isFailing = true;
      this.#noWatchUntilMs = -Infinity;
      this.#outage.failed(error);
      this.#listener.onFailed(error);
      return this.#backoff.nextMs();
    }
  }

  #expectsWatch(): boolean {
    return this.#mayWatch && this.#parts.options.clock.monotonicMs() >= this.#noWatchUntilMs;
  }

  /** Resolves when the stream is over, to whether it brought the cache up to date. */
  async #watch(isInDoubt: boolean): Promise<boolean> {
    const { connection, options, apps, signal } = this.#parts;
    const { clock, fetchTimeoutMs, startTimeoutMs, logger } = options;
    // At the start, a stream that is held back must leave time to poll instead.
    const openingMs = this.#hasTried ? fetchTimeoutMs : Math.min(fetchTimeoutMs, startTimeoutMs / 2);
    this.#hasTried = true;
    const query = apps ? `?${apps.map((app) => `app=${encodeURIComponent(app)}`).join('&')}` : '';
    const progress = { syncedAtMs: Infinity };
    try {
      const answerMs = isInDoubt ? Math.min(openingMs, DOUBT_MS) : openingMs;
      const reply = await connection.openWatch(query, this.#lastEventId, answerMs, signal);
      if ('status' in reply) {
        if (reply.status < 500) this.#noWatchUntilMs = clock.monotonicMs() + WATCH_RECHECK_MS;
        return false;
      }
      await this.#read(reply, openingMs, progress);
    } catch (error) {
      // Polling gets its turn: a proxy may pass requests and hold streams back.
      logger.debug({ reason: messageOf(error) }, 'The watch stream broke');
    }
    if (clock.monotonicMs() - progress.syncedAtMs >= STEADY_MS) this.#backoff.reset();
    return progress.syncedAtMs !== Infinity;
  }

  async #read(
    { stream, keepAliveMs, endpoint }: WatchStream,
    openingMs: number,
    progress: { syncedAtMs: number },
  ): Promise<void> {
    const { connection, options, onRecovery, signal } = this.#parts;
    const silenceMs = Math.min(SILENT_INTERVALS * keepAliveMs, WATCH_RECHECK_MS);
    const { controller, release } = linkedController(signal);
    try {
      await readWatch(stream, {
        openingSilenceMs: openingMs,
        silenceMs,
        onEvent: this.#apply.bind(this),
        onComment: (text) => {
          const remainingMs = readRecoveryComment(text);
          if (remainingMs !== undefined) onRecovery(remainingMs);
        },
        onCaughtUp: () => {
          // Not before, or a large snapshot might never get through. The opening has answered any doubt so far.
          this.#interruption = controller;
          this.#isInDoubt = false;
          progress.syncedAtMs = options.clock.monotonicMs();
          onRecovery(0);
          this.#synced('watch');
        },
        signal: controller.signal,
      });
    } catch (error) {
      if (error instanceof FellSilent && progress.syncedAtMs !== Infinity) {
        // It failed after it had answered, so the others are tried first for a while.
        connection.pool.failed(endpoint);
        this.#outage.failed(new Error(`The watch stream of ${endpoint.rootUrl} was silent for ${silenceMs} ms.`));
      }
      throw error;
    } finally {
      release();
    }
  }

  #apply({ event, data, id }: EventSourceMessage): void {
    const { cache, onUnreadable, takeBackup } = this.#parts;
    if (event === 'snapshot') {
      const snapshot = decodeSnapshot(data, onUnreadable);
      // A registry younger than a lease has not yet had a heartbeat from everyone.
      const mayBeForgotten = ({ lease }: Instance): boolean => snapshot.uptimeMs < leaseLengthMs(lease);
      const listed = instancesOf(snapshot.applications);
      const accountedFor = new Set([...listed, ...snapshot.removed].map(keyOf));
      for (const saved of takeBackup())
        if (mayBeForgotten(saved) && !accountedFor.has(keyOf(saved))) cache.apply(saved);
      cache.replace(listed, mayBeForgotten);
      for (const removed of snapshot.removed) cache.remove(removed);
    } else if (event === 'change') {
      try {
        cache.apply(decodeInstance(data, 'json'));
      } catch (error) {
        if (codeOf(error) !== 'INVALID_DOCUMENT') throw error;
        onUnreadable(error as RollcallError);
      }
    }
    this.#lastEventId = id ?? this.#lastEventId;
  }

  #synced(mode: 'watch' | 'poll'): void {
    this.#isFailing = false;
    this.#outage.succeeded();
    this.#listener.onSynced(mode);
  }
}
