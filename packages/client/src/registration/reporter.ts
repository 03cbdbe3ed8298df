import type { InstanceKey } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { OutageLog } from '@rollcall/core/logging';
import { mapInSlices, pause } from '@rollcall/core/time';
import {
  type InstanceReport,
  MAX_REPORT_BYTES,
  MAX_REPORT_ITEMS,
  onReload,
  type Reload,
  REPORTS_PATH,
  totalOf,
  type TrafficReport,
} from '@rollcall/core/traffic';
import type { RegistryConnection } from '../connection/registry-connection';
import type { ResolvedOptions } from '../options';

/** How often it looks whether a registry that takes reports has answered. */
const IDLE_MS = 1_000;
const TIMEOUT_MS = 3_000;
/** A reload is told in every report for this long, as any one report may be lost. */
const RELOAD_TOLD_MS = 60_000;

export type Figures = Omit<InstanceReport, 'reload'>;

interface ReporterParts {
  instance: InstanceKey;
  gather: () => Figures | Promise<Figures>;
  /** Asks for a heartbeat now, which finds a registry that works and makes it know this instance. */
  renewNow: () => void;
}

/** Sends this instance's figures to the registry that takes its heartbeats, apart from them and one at a time. */
export class Reporter {
  readonly #path: string;
  readonly #outage: OutageLog;
  #reload: { id: number; atMs: number; isRefused: boolean } | undefined;
  #isFailing = false;

  constructor(
    private readonly connection: RegistryConnection,
    private readonly options: ResolvedOptions,
    private readonly parts: ReporterParts,
  ) {
    this.#path = [REPORTS_PATH, ...[parts.instance.app, parts.instance.id].map(encodeURIComponent)].join('/');
    this.#outage = new OutageLog(options.logger, 'Reporting to the registry');
  }

  /** Never rejects. */
  async run(signal: AbortSignal): Promise<void> {
    const { clock, random } = this.options;
    const stopHearing = onReload((isRefused) => {
      this.#reload = { id: clock.wallMs(), atMs: clock.monotonicMs(), isRefused };
    });
    // Uneven waits spread out a fleet that began together.
    const waitMs = (): number => (this.connection.reportIntervalMs ?? IDLE_MS) * (1 - random() / 5);
    while (!signal.aborted) {
      if (this.connection.reportIntervalMs !== undefined) await this.#report(signal);
      await pause(waitMs(), signal, { keepAlive: false });
    }
    stopHearing();
  }

  async #report(signal: AbortSignal): Promise<void> {
    const wasFailing = this.#isFailing;
    try {
      const body = await encoded({ ...(await this.parts.gather()), reload: this.#lateReload() });
      const refusal = await this.connection.report(this.#path, body, TIMEOUT_MS, signal);
      this.#isFailing = refusal !== undefined;
      // A registry that has just restarted refuses one report, and that is no news.
      if (refusal === undefined) this.#outage.succeeded();
      else if (wasFailing) this.#outage.failed(new Error(refusal));
    } catch (error) {
      // The heartbeat tells of a registry that is away.
      this.#isFailing = true;
      this.options.logger.debug({ reason: messageOf(error) }, 'A report was not sent');
    }
    if (this.#isFailing && !wasFailing && !signal.aborted) this.parts.renewNow();
  }

  #lateReload(): Reload | undefined {
    if (!this.#reload) return undefined;
    const { id, atMs, isRefused } = this.#reload;
    const agoMs = Math.round(this.options.clock.monotonicMs() - atMs);
    return agoMs < RELOAD_TOLD_MS ? { id, agoMs, isRefused } : undefined;
  }
}

/** A report that is too large keeps what fails, and then what is busiest. */
async function encoded(report: InstanceReport, limit = MAX_REPORT_ITEMS): Promise<string> {
  const listOf = async (items: readonly object[]) => (await mapInSlices(items, JSON.stringify)).join();
  const traffic = await listOf(first(report.traffic, limit, weightOf));
  const circuits = await listOf(
    first(report.circuits, limit, ({ isOpen, errors, tried }) => (isOpen || errors > 0 ? Infinity : tried)),
  );
  const text = `{"traffic":[${traffic}],"circuits":[${circuits}],"reload":${JSON.stringify(report.reload ?? null)}}`;
  return Buffer.byteLength(text) <= MAX_REPORT_BYTES ? text : encoded(report, Math.floor(limit / 2));
}

function weightOf({ type, calmMs, outcomes }: TrafficReport): number {
  return type === 'RollcallServed' ? Infinity : totalOf(outcomes) * (calmMs === undefined ? 1 : 1e9);
}

function first<Item>(items: readonly Item[], limit: number, weight: (item: Item) => number): readonly Item[] {
  return items.length <= limit ? items : items.toSorted((a, b) => weight(b) - weight(a) || 0).slice(0, limit);
}
