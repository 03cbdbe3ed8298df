import { type Clock, Emitter, type InstanceKey, type Logger } from '@rollcall/core';
import { messageOf } from '@rollcall/core/internal';
import type { LeaseStore } from './lease-store';
import type { ResolvedOptions } from './options';
import type { LinkStatus } from './link-status';
import { RelayWatch } from './relay-watch';
import { type Copy, Replica } from './replica';

/** What is skipped is offered again at each comparison, and would flood the log. */
const SKIP_WARNING_MS = 10_000;

/** A way for changes to travel between nodes. Construct it before the registry listens, as reads wait for it. */
export interface Replication {
  /** Resolves when the registry has been copied, or there is nothing to copy it from. */
  start(): Promise<void>;
  /** Sends what is still waiting, for two seconds at most. */
  stop(): Promise<void>;
  links(): LinkStatus[];
}

/** A write that this node took. It names what changed; the state is read when it is sent. */
export interface Write extends InstanceKey {
  readonly part: 'record' | 'override' | 'cancellation' | 'eviction' | 'renewal';
  /** A Eureka peer sent it, and has told the other peers itself. */
  readonly fromPeer: boolean;
}

/** The parts of a registry that only this package uses: what replication and the API need beyond its public methods. */
export class Internals extends Emitter<{ write: Write }> {
  readonly replica: Replica;
  readonly relay: RelayWatch;
  readonly options: ResolvedOptions;
  readonly clock: Clock;
  readonly logger: Logger;
  readonly #backEnds: Replication[] = [];
  readonly #copying = new Set<Replication>();
  readonly #onCopied: () => void;
  #warnedAtMs = -Infinity;

  constructor(store: LeaseStore, options: ResolvedOptions, onCopied: () => void) {
    super(options.logger);
    this.replica = new Replica(store, options);
    this.relay = new RelayWatch(options.selfPreservation.maxHoldMs);
    this.options = options;
    this.clock = options.clock;
    this.logger = options.logger;
    this.#onCopied = onCopied;
  }

  get isCopying(): boolean {
    return this.#copying.size > 0;
  }

  attach(backEnd: Replication): void {
    this.#backEnds.push(backEnd);
    this.#copying.add(backEnd);
  }

  copied(backEnd: Replication): void {
    if (this.#copying.delete(backEnd) && !this.isCopying) this.#onCopied();
  }

  links(): LinkStatus[] {
    return this.#backEnds.flatMap((backEnd) => backEnd.links());
  }

  /** As `replica.absorb`, but a copy that cannot be taken is skipped. */
  absorb(copy: Copy): boolean {
    try {
      return this.replica.absorb(copy);
    } catch (error) {
      this.skipped(error);
      return false;
    }
  }

  skipped(error: unknown): void {
    const nowMs = this.clock.monotonicMs();
    if (nowMs - this.#warnedAtMs < SKIP_WARNING_MS) return;
    this.#warnedAtMs = nowMs;
    this.logger.warn({}, `Skipped an instance from another node. ${messageOf(error)}`);
  }

  wrote({ app, id }: InstanceKey, part: Write['part'], fromPeer = false): void {
    if (this.hasListeners('write')) this.emit('write', { app, id, part, fromPeer });
  }
}
