import { type Clock, Emitter, type InstanceKey, type Logger } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import type { Reload } from '@rollcall/core/traffic';
import type { AwakeClock } from './awake-clock';
import type { HeldLease } from './held-lease';
import type { LeaseStore } from './lease-store';
import type { LinkStatus } from './link-status';
import { MirroredRecords } from './mirrored-records';
import type { ResolvedOptions } from './options';
import type { OrderBook, OrderChange } from './orders/order-book';
import { OrderDesk } from './orders/order-desk';
import { Recovery } from './recovery';
import { type Copy, Replica } from './replica';
import { ReportBoard } from './report-board';
import { WaitingChanges } from './waiting-changes';

/** What is skipped is offered again at each comparison, and would flood the log. */
const SKIP_WARNING_MS = 10_000;

/** Somewhere that instances come from and go to: peers, Redis or a file. Reads wait until it has been copied. */
interface BackEnd {
  links(): LinkStatus[];
  /** Whether an expired lease is kept, because its heartbeats may be held up with a link. */
  spares(lease: HeldLease, nowMs: number): boolean;
}

/** A write that this node took. It names what changed; the state is read when it is sent. */
export interface Write extends InstanceKey {
  readonly part: 'record' | 'override' | 'cancellation' | 'eviction' | 'renewal';
  /** A Eureka peer sent it, and has told the other peers itself. */
  readonly fromPeer: boolean;
}

interface InternalEvents {
  write: Write;
  /** Several times a second, while the registry runs. */
  tick: undefined;
  /** This process stood still for so long that instances may have given up on it. */
  paused: { lostMs: number };
  /** It comes before the changes to the records that it causes. */
  order: OrderChange;
  /** What a Java peer must be told of a mirrored instance, as it cannot mirror for itself. */
  mirrored: InstanceKey & Pick<Write, 'part'>;
  reloaded: InstanceKey & { reload: Reload };
}

interface StartListener {
  onCopied(): void;
  onRecovering(): void;
}

/** The parts of a registry that only this package uses: what replication and the API need beyond its public methods. */
export class Internals extends Emitter<InternalEvents> {
  readonly replica: Replica;
  readonly awake: AwakeClock;
  readonly mirrored: MirroredRecords;
  readonly recovery: Recovery;
  readonly reports: ReportBoard;
  readonly orders: OrderBook;
  readonly desk: OrderDesk;
  readonly waitingChanges = new WaitingChanges();
  readonly options: ResolvedOptions;
  readonly clock: Clock;
  readonly logger: Logger;
  readonly #backEnds: BackEnd[] = [];
  readonly #copying = new Set<BackEnd>();
  readonly #listener: StartListener;
  #warnedAtMs = -Infinity;

  constructor(store: LeaseStore, options: ResolvedOptions, listener: StartListener) {
    super(options.logger);
    this.replica = new Replica(store, options);
    this.mirrored = new MirroredRecords(store, options);
    this.awake = store.awake;
    this.orders = store.orders;
    this.desk = new OrderDesk(store);
    this.options = options;
    this.clock = options.clock;
    this.logger = options.logger;
    this.#listener = listener;
    this.reports = new ReportBoard(store.awake, options.clock, {
      onReload: ({ app, id }, reload) => {
        this.emit('reloaded', { app, id, reload });
      },
      onPause: (lostMs) => {
        this.emit('paused', { lostMs });
      },
    });
    this.recovery = new Recovery(options.recoveryMs, store.awake, () => {
      if (!this.isCopying) listener.onRecovering();
    });
  }

  get isCopying(): boolean {
    return this.#copying.size > 0;
  }

  attach(backEnd: BackEnd): void {
    this.#backEnds.push(backEnd);
    this.#copying.add(backEnd);
  }

  copied(backEnd: BackEnd): void {
    if (!this.#copying.delete(backEnd) || this.isCopying) return;
    if (this.replica.hasAdmittedAny) this.recovery.noteCopy();
    this.#listener.onCopied();
    if (this.recovery.remainingMs > 0) this.#listener.onRecovering();
  }

  links(): LinkStatus[] {
    return this.#backEnds.flatMap((backEnd) => backEnd.links());
  }

  spares(lease: HeldLease, nowMs: number): boolean {
    return this.#backEnds.some((backEnd) => backEnd.spares(lease, nowMs));
  }

  /** As `replica.absorb`, but a copy that cannot be taken is skipped. */
  absorb(copy: Copy): boolean {
    return this.unlessSkipped(() => this.replica.absorb(copy)) ?? false;
  }

  /** One item from another node that cannot be taken must not hold up the others. Undefined if taking it throws. */
  unlessSkipped<Result>(take: () => Result): Result | undefined {
    try {
      return take();
    } catch (error) {
      this.skipped(error);
      return undefined;
    }
  }

  readonly skipped = (error: unknown): void => {
    const nowMs = this.clock.monotonicMs();
    if (nowMs - this.#warnedAtMs < SKIP_WARNING_MS) return;
    this.#warnedAtMs = nowMs;
    this.logger.warn({}, `Skipped an instance from another node. ${messageOf(error)}`);
  };

  ordered(change: OrderChange): void {
    this.emit('order', change);
  }

  tellJava({ app, id }: InstanceKey, part: Write['part']): void {
    this.emit('mirrored', { app, id, part });
  }

  ticked(): void {
    this.emit('tick', undefined);
  }

  wrote({ app, id }: InstanceKey, part: Write['part'], fromPeer = false): void {
    if (this.hasListeners('write')) this.emit('write', { app, id, part, fromPeer });
  }
}
