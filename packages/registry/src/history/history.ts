import { onReload } from '@rollcall/core/traffic';
import type { Registry } from '../leases/registry';
import type { Remembered } from '../overview/absences';
import type { Survey, Surveyor } from '../overview/surveyor';
import { lasting } from '../overview/words';
import { Changes } from './changes';
import { Entries, type Entry, isOpen, type TimelineQuery } from './entries';
import { Episodes, isBlind } from './episodes';
import { type MinuteRecord, Minutes } from './minutes';
import type { Timeline } from './types';

/** After a longer absence, a problem that is found again is a new one. */
const SHORT_ABSENCE_MS = 5 * 60_000;

/** Each has the time at which it was handed out to be stored. */
export type HistoryRecord = { savedAtMs: number } & (
  { entry: Entry } | { minute: MinuteRecord } | { fleet: FleetRecord }
);

/** What tells the next run whom to expect. Each replaces the last. */
interface FleetRecord {
  hasInstances: boolean;
  apps: Remembered[];
}

/** What this node has seen in the last day. */
export class History {
  readonly #entries = new Entries();
  readonly #minutes = new Minutes();
  readonly #episodes: Episodes;
  readonly #changes: Changes;
  readonly #unsubscribe: (() => void)[];
  /** Only the latest waits, as nothing may be storing them. */
  #unsavedMinute: MinuteRecord | undefined;
  #savedFleet = '';
  #restoring: Promise<void> | undefined;
  #notedAtMs: number | undefined;

  constructor(
    private readonly registry: Registry,
    private readonly surveyor: Surveyor,
  ) {
    this.#episodes = new Episodes(this.#entries, registry.internals.logger);
    this.#changes = new Changes(registry, this.#entries);
    this.#unsubscribe = [
      surveyor.on('survey', this.#note.bind(this)),
      onReload((isRefused) => {
        if (isRefused) this.#changes.noteOwn('reload', 'warn', 'refused edited settings');
        else this.#changes.noteOwn('reload', 'info', 'reloaded its settings');
      }),
    ];
  }

  async read(query: TimelineQuery): Promise<Timeline> {
    await this.#restoring;
    const nowMs = this.registry.internals.clock.wallMs();
    const minutes = query.app === undefined ? undefined : this.#minutes.read(query.app, query.sinceMs, nowMs);
    return { nowMs, ...this.#entries.read(query, nowMs), minutes };
  }

  /** Takes what was stored, oldest first. Reads and problems wait meanwhile. */
  restore(records: AsyncIterable<HistoryRecord>): Promise<void> {
    return (this.#restoring = this.#restore(records).finally(() => (this.#restoring = undefined)));
  }

  /** With `everyOpen`, also the problems that last and have not changed. With `isLast`, also the minute that has begun. */
  takeUnsaved({ everyOpen = false, isLast = false }): HistoryRecord[] {
    const savedAtMs = this.registry.internals.clock.wallMs();
    const entries = new Set([...(everyOpen ? this.#entries.open() : []), ...this.#entries.takeUnsaved()]);
    const minutes = [this.#unsavedMinute, isLast ? this.#minutes.endMinute() : undefined];
    this.#unsavedMinute = undefined;
    const fleet = {
      hasInstances: this.registry.internals.replica.leaseCount > 0,
      apps: this.surveyor.absences.remembered(),
    };
    // Until the first survey, that would be less than what was restored.
    const text = this.#notedAtMs === undefined ? this.#savedFleet : JSON.stringify(fleet);
    const isFleetNews = text !== '' && (text !== this.#savedFleet || everyOpen);
    this.#savedFleet = text;
    return [
      ...(isFleetNews ? [{ savedAtMs, fleet }] : []),
      ...Array.from(entries, (entry) => ({ savedAtMs, entry })),
      ...minutes.flatMap((minute) => (minute ? { savedAtMs, minute } : [])),
    ];
  }

  close(): void {
    for (const unsubscribe of this.#unsubscribe) unsubscribe();
    this.#changes.close();
  }

  #note({ overview, received }: Survey): void {
    if (this.#restoring) return;
    const nowMs = this.registry.uptimeMs;
    const seconds = (nowMs - (this.#notedAtMs ?? nowMs)) / 1000;
    this.#notedAtMs = nowMs;
    this.#episodes.note(overview, nowMs);
    // While instances are still coming back, their figures would look like a drop in traffic.
    const known = isBlind(overview) ? new Map<string, never>() : received;
    this.#unsavedMinute = this.#minutes.note(known, seconds, overview.nowMs) ?? this.#unsavedMinute;
  }

  async #restore(records: AsyncIterable<HistoryRecord>): Promise<void> {
    const { clock } = this.registry.internals;
    const startWallMs = clock.wallMs();
    const open = new Map<string, Entry>();
    let lastMs: number | undefined;
    let fleet: FleetRecord | undefined;
    for await (const record of records) {
      lastMs = record.savedAtMs;
      if ('minute' in record) this.#minutes.add(record.minute);
      else if ('fleet' in record) fleet = record.fleet;
      else {
        const { entry } = record;
        this.#entries.restore(entry);
        if (isOpen(entry)) open.set(entry.id, entry);
        else open.delete(entry.id);
      }
    }
    if (lastMs === undefined) return;
    const isShort = startWallMs - lastMs < SHORT_ABSENCE_MS;
    for (const entry of open.values())
      this.#episodes.restore(entry, lastMs, isShort ? this.registry.uptimeMs : undefined);
    if (isShort && fleet) this.surveyor.absences.restore(fleet.apps, lastMs);
    if (isShort && fleet?.hasInstances) this.registry.internals.recovery.noteSign();
    const text = `started again, after at most ${lasting(startWallMs - lastMs)} away`;
    this.#changes.noteOwn('registry', 'info', text, clock.wallMs() - startWallMs);
  }
}
