import type { Clock, InstanceKey } from '@rollcall/core';
import { type InstanceReport, readReport } from '@rollcall/core/traffic';
import type { AwakeClock } from './awake-clock';

// The latest report of each instance, whether it came here or through another node, and the rule for when an instance
// that has stopped reporting is to blame for that. It is not while this node, or the one that passed its reports on,
// has lately been away: the instance may then still be looking for a registry.

/** What a report costs besides its text, as a request and in memory. */
const OVERHEAD_BYTES = 2 * 1024;
const MAX_BYTES = 64 * 1024 * 1024;
/**
 * Up to this much is sent every second. Beyond it the interval grows with the square root, and so does the cost: 50
 * instances report every second, 200 every 2 s, and 5,000 every 10 s.
 */
const BYTES_EACH_SECOND = 200 * 1024;
/** Besides two intervals. */
const PATIENCE_MS = 2_000;
/** A node that passes reports on is heard every second or two, with or without any. */
const RELAY_PATIENCE_MS = 4_000;
/** A shorter pause makes no instance give up on us. */
const LONG_PAUSE_MS = 1_500;
/** The time for a report and a heartbeat to time out, and for the longest wait between tries. */
const RETURN_MS = 15_000;

export interface Hearing {
  /** `silent` if it has stopped reporting, and `missing` if that may be no fault of its own. */
  state: 'heard' | 'silent' | 'missing';
  /** Only of one that is heard. */
  report?: InstanceReport;
}

/** A report on its way to another node. */
export interface SharedReport extends InstanceKey {
  text: string;
  ageMs: number;
}

interface Relay {
  heardAtMs: number;
  trustedFromMs: number;
}

interface Posted {
  report: InstanceReport;
  bytes: number;
  atMs: number;
  dueAtMs: number;
  /** Of a report that came here, for the other nodes. */
  own?: { text: string; turn: number };
  relay?: Relay;
}

export interface BoardListener {
  onReload(instance: InstanceKey, reload: NonNullable<InstanceReport['reload']>): void;
  onPause(lostMs: number): void;
}

export class ReportBoard {
  readonly #byApp = new Map<string, Map<string, Posted>>();
  readonly #relays = new Map<string, Relay>();
  #bytes = 0;
  #turn = 0;
  /** How far the awake clock was behind when it was last read. */
  #behindMs: number;
  #resumedAtMs = -Infinity;

  constructor(
    private readonly awake: AwakeClock,
    private readonly clock: Clock,
    private readonly listener: BoardListener,
  ) {
    this.#behindMs = clock.monotonicMs() - awake.nowMs();
  }

  /** The time that instances are asked to leave between two reports. */
  get intervalMs(): number {
    return 100 * Math.max(10, Math.round(10 * Math.sqrt(this.#bytes / BYTES_EACH_SECOND)));
  }

  /** True while instances may still be finding their way back after this node's start, or a pause of its own. */
  get wasAway(): boolean {
    return this.nowMs() < Math.max(0, this.#resumedAtMs) + RETURN_MS + this.intervalMs;
  }

  /** On the awake clock. */
  nowMs(): number {
    const nowMs = this.awake.nowMs();
    const lostMs = this.clock.monotonicMs() - nowMs - this.#behindMs;
    this.#behindMs += lostMs;
    if (lostMs > LONG_PAUSE_MS) {
      this.#resumedAtMs = nowMs;
      this.listener.onPause(lostMs);
    }
    return nowMs;
  }

  /** False if there is no room for it. Throws `INVALID_DOCUMENT`. */
  post(instance: InstanceKey, text: string): boolean {
    return this.#put(instance, text, this.nowMs(), { own: { text, turn: ++this.#turn } });
  }

  /** Says that another node is passing reports on, and gives the way to take each. */
  relayedBy(nodeId: string): (shared: SharedReport) => void {
    const nowMs = this.nowMs();
    const relay = this.#relays.get(nodeId) ?? { heardAtMs: nowMs, trustedFromMs: 0 };
    if (nowMs - relay.heardAtMs > RELAY_PATIENCE_MS) relay.trustedFromMs = nowMs + RETURN_MS + this.intervalMs;
    relay.heardAtMs = nowMs;
    // A node has a new id after each restart. The reports of one that is forgotten keep it as it was last heard.
    for (const [id, { heardAtMs }] of this.#relays) if (nowMs - heardAtMs > 10 * RETURN_MS) this.#relays.delete(id);
    this.#relays.set(nodeId, relay);
    return (shared) => this.#put(shared, shared.text, nowMs - shared.ageMs, { relay });
  }

  /** Each call of the result gives the reports that have come here since the last, or undefined if no instance reports here. */
  follow(): () => SharedReport[] | undefined {
    let sharedTurn = 0;
    return () => {
      const nowMs = this.nowMs();
      let shared: SharedReport[] | undefined;
      for (const [app, instances] of this.#byApp) {
        for (const [id, { own, atMs, dueAtMs }] of instances) {
          if (own) shared ??= [];
          const isNews = own && own.turn > sharedTurn && nowMs <= dueAtMs && atMs >= this.#resumedAtMs;
          if (isNews) shared?.push({ app, id, text: own.text, ageMs: Math.round(nowMs - atMs) });
        }
      }
      sharedTurn = this.#turn;
      return shared;
    };
  }

  hasAnyOf(app: string): boolean {
    return this.#byApp.has(app);
  }

  /** Undefined if it has never been heard. */
  hearing({ app, id }: InstanceKey, nowMs: number): Hearing | undefined {
    const posted = this.#byApp.get(app)?.get(id);
    if (!posted) return undefined;
    const { report, atMs, dueAtMs, relay } = posted;
    if (nowMs <= dueAtMs && atMs >= this.#resumedAtMs) return { state: 'heard', report };
    const isRelayInDoubt = relay && (nowMs - relay.heardAtMs > RELAY_PATIENCE_MS || nowMs < relay.trustedFromMs);
    const mayBeReturning = nowMs < this.#resumedAtMs + RETURN_MS + this.intervalMs;
    return { state: isRelayInDoubt || mayBeReturning || nowMs <= dueAtMs ? 'missing' : 'silent' };
  }

  forget({ app, id }: InstanceKey): void {
    const instances = this.#byApp.get(app);
    this.#bytes -= instances?.get(id)?.bytes ?? 0;
    if (instances?.delete(id) && instances.size === 0) this.#byApp.delete(app);
  }

  #put({ app, id }: InstanceKey, text: string, atMs: number, source: Pick<Posted, 'own' | 'relay'>): boolean {
    const instances = this.#byApp.get(app) ?? new Map<string, Posted>();
    const last = instances.get(id);
    if (last && last.atMs > atMs) return true;
    const bytes = text.length + OVERHEAD_BYTES;
    const total = this.#bytes + bytes - (last?.bytes ?? 0);
    if (total > MAX_BYTES) {
      // It is then missing, where its last report would make it silent.
      this.forget({ app, id });
      return false;
    }
    const report = readReport(text);
    this.#bytes = total;
    const dueAtMs = atMs + 2 * this.intervalMs + PATIENCE_MS + (source.relay ? RELAY_PATIENCE_MS : 0);
    this.#byApp.set(app, instances.set(id, { report, bytes, atMs, dueAtMs, ...source }));
    const { reload } = report;
    // One from before our start may be in the history already.
    if (reload && reload.id !== last?.report.reload?.id && reload.agoMs < atMs)
      this.listener.onReload({ app, id }, reload);
    return true;
  }
}
