import { inPast } from '../overview/words';
import type { Timeline, TimelineEntry } from './types';

export const KEPT_MS = 24 * 3_600_000;
/** Of each type, so that a wave of deploys does not push the problems out. */
const MAX_OF_TYPE = 2_000;

/** As it is kept: a problem's words are in the present tense, and it has the kind that the overview gave it. */
export interface Entry extends TimelineEntry {
  kind?: string;
}

export interface TimelineQuery {
  app?: string;
  sinceMs: number;
  limit: number;
}

/** The timeline's entries of the last day. */
export class Entries {
  readonly #byType = new Map<Entry['type'], Map<string, Entry>>();
  #unsaved = new Set<Entry>();

  /** For a new entry, and for one that has been changed. */
  put(entry: Entry): void {
    this.restore(entry);
    this.#unsaved.add(entry);
  }

  restore(entry: Entry): void {
    const entries = this.#byType.get(entry.type) ?? new Map<string, Entry>();
    // The one that has gone unchanged for longest is the first to go.
    entries.delete(entry.id);
    this.#byType.set(entry.type, entries.set(entry.id, entry));
    for (const other of entries.values()) {
      if (entries.size <= MAX_OF_TYPE) break;
      if (isOpen(other) && other !== entry) continue;
      entries.delete(other.id);
      this.#unsaved.delete(other);
    }
  }

  takeUnsaved(): Entry[] {
    const unsaved = [...this.#unsaved];
    this.#unsaved = new Set();
    return unsaved;
  }

  open(): Entry[] {
    return [...(this.#byType.get('problem')?.values() ?? [])].filter(isOpen);
  }

  /** With an app: its own entries, the problems that affected it, the changes to the apps behind those, and orders for the whole fleet. */
  read({ app, sinceMs, limit }: TimelineQuery, wallMs: number): Pick<Timeline, 'entries' | 'omitted'> {
    const fromMs = Math.max(sinceMs, wallMs - KEPT_MS);
    const recent = [...this.#byType.values()]
      .flatMap((entries) => [...entries.values()])
      .filter((entry) => isOpen(entry) || (entry.endMs ?? entry.atMs) >= fromMs);
    const found = (app === undefined ? recent : about(app.toUpperCase(), recent)).sort((a, b) => b.atMs - a.atMs);
    // A problem that lasts must not be hidden by newer changes.
    const kept = new Set([...found.filter(isOpen), ...found.filter((entry) => !isOpen(entry))].slice(0, limit));
    return { entries: found.filter((entry) => kept.has(entry)).map(told), omitted: found.length - kept.size };
  }
}

export function isOpen({ type, endMs }: Entry): boolean {
  return type === 'problem' && endMs === undefined;
}

function about(app: string, entries: readonly Entry[]): Entry[] {
  const concerns = (entry: Entry): boolean => entry.app?.toUpperCase() === app || entry.affects.includes(app);
  const causes = new Set<unknown>(entries.filter(concerns).flatMap((entry) => entry.app ?? []));
  return entries.filter(
    (entry) =>
      concerns(entry) ||
      (entry.type === 'order' && entry.app === undefined) ||
      (entry.type !== 'problem' && causes.has(entry.app)),
  );
}

function told(entry: Entry): TimelineEntry {
  const { id, type, tone, atMs, endMs, isEndUnknown, subject, affects, app } = entry;
  const [text, cause] =
    endMs === undefined ? [entry.text, entry.cause] : [inPast(entry.text), entry.cause && inPast(entry.cause)];
  return { id, type, tone, atMs, endMs, isEndUnknown, subject, text, cause, affects, app };
}
