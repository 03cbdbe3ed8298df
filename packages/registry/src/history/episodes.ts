import { randomUUID } from 'node:crypto';
import type { Logger } from '@rollcall/core';
import type { Overview, Problem } from '../overview/types';
import { inPast } from '../overview/words';
import type { Entries, Entry } from './entries';

/** A problem that comes back within this time is the same one. */
const LINGER_MS = 15_000;
/** The same for one that was lost from sight, as it takes the instances a while to find a registry again. */
const BLIND_LINGER_MS = 60_000;
const MAX_OPEN = 1_000;
const MAX_AFFECTED = 100;
const MAX_CAUSE_LENGTH = 1_000;

interface Episode {
  entry: Entry;
  /** How bad it was when it got its present words. */
  worst: number;
  /** When it was last seen, by the wall clock and by the awake one. */
  seenWallMs: number;
  seenAtMs: number;
  /** The one instance that it was last about. */
  instanceId?: string;
}

/** Follows each problem from its start to its end, and logs both. */
export class Episodes {
  readonly #byKey = new Map<string, Episode>();

  constructor(
    private readonly entries: Entries,
    private readonly logger: Logger,
  ) {}

  note(overview: Overview, nowMs: number): void {
    const { problems, nowMs: wallMs } = overview;
    const seen = new Set<Episode>();
    for (const problem of problems) {
      const episode = problem.isOver ? undefined : this.#see(problem, wallMs, nowMs);
      if (episode) seen.add(episode);
    }
    for (const [key, episode] of this.#byKey) {
      const { entry, seenAtMs, seenWallMs } = episode;
      if (seen.has(episode)) continue;
      if (entry.endMs === undefined)
        this.#change(entry, { endMs: seenWallMs, isEndUnknown: isBlind(overview) || undefined });
      if (nowMs - seenAtMs < (entry.isEndUnknown ? BLIND_LINGER_MS : LINGER_MS)) continue;
      this.#close(key, episode);
    }
  }

  /** For one that was open when the registry last ran. With `nowMs`, it goes on if it is soon seen again. */
  restore(entry: Entry, seenWallMs: number, nowMs: number | undefined): void {
    this.#change(entry, { endMs: Math.max(entry.atMs, seenWallMs), isEndUnknown: true });
    // Its words stay, unless it gets a worse tone.
    const worst = badnessOf({ tone: entry.tone, share: 1 });
    if (nowMs !== undefined) this.#byKey.set(keyOf(entry), { entry, worst, seenWallMs, seenAtMs: nowMs });
  }

  #see(problem: Problem, wallMs: number, nowMs: number): Episode | undefined {
    const last = this.#byKey.get(keyOf(problem));
    // The same trouble at another instance, after the first has healed, is another incident.
    const isElsewhere = problem.id !== undefined && (last?.instanceId ?? problem.id) !== problem.id;
    if (last?.entry.endMs !== undefined && isElsewhere) this.#close(keyOf(problem), last);
    const episode = this.#byKey.get(keyOf(problem)) ?? this.#begin(problem, wallMs, nowMs);
    if (!episode) return undefined;
    const { entry } = episode;
    Object.assign(episode, { seenWallMs: wallMs, seenAtMs: nowMs, instanceId: problem.id });
    if (entry.endMs !== undefined) this.#change(entry, { endMs: undefined, isEndUnknown: undefined });
    const affects = [...new Set([...entry.affects, ...problem.affects])].slice(0, MAX_AFFECTED);
    if (affects.length > entry.affects.length) this.#change(entry, { affects });
    if (badnessOf(problem) > episode.worst) {
      episode.worst = badnessOf(problem);
      this.#change(entry, wordsOf(problem));
    }
    return episode;
  }

  #close(key: string, { entry, seenWallMs }: Episode): void {
    this.#byKey.delete(key);
    this.logger.info({ ...fieldsOf(entry, inPast), lastedMs: seenWallMs - entry.atMs }, 'Problem ended');
  }

  #begin(problem: Problem, wallMs: number, nowMs: number): Episode | undefined {
    if (this.#byKey.size >= MAX_OPEN) return undefined;
    const { kind, app } = problem;
    const affects = problem.affects.slice(0, MAX_AFFECTED);
    const entry: Entry = { id: randomUUID(), type: 'problem', kind, app, atMs: wallMs, affects, ...wordsOf(problem) };
    const episode = { entry, worst: badnessOf(problem), seenWallMs: wallMs, seenAtMs: nowMs };
    this.#byKey.set(keyOf(problem), episode);
    this.entries.put(entry);
    this.logger.warn(fieldsOf(entry), 'Problem began');
    return episode;
  }

  #change(entry: Entry, changes: Partial<Entry>): void {
    this.entries.put(Object.assign(entry, changes));
  }
}

/** To the whole fleet, as after a restart. */
export function isBlind({ blindSpots }: Overview): boolean {
  return blindSpots.some(({ apps }) => apps === undefined);
}

/** The subject of these two kinds is a count, which changes while the problem lasts. */
function keyOf({ kind, subject }: Pick<Entry, 'kind' | 'subject'>): string {
  return kind === 'heartbeats' || kind === 'silence' ? kind : `${kind ?? ''} ${subject}`;
}

function badnessOf({ tone, share = 0 }: { tone: Entry['tone']; share?: number }): number {
  return (tone === 'bad' ? 200 : 0) + Math.round(100 * share);
}

function wordsOf({ tone, subject, text, cause }: Problem) {
  return { tone, subject, text, cause: cause?.slice(0, MAX_CAUSE_LENGTH) };
}

function fieldsOf({ app, subject, text, cause, affects }: Entry, tense = (words: string) => words) {
  return { app, problem: `${subject} ${tense(text)}`, cause: cause && tense(cause), affects };
}
