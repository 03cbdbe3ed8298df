import type { Setting } from '@rollcall/core';
import { relaxed } from '@rollcall/core/internal';
import { distance } from 'fastest-levenshtein';
import { keysOf, matchesOf } from './binder';
import { after, parseKey } from './keys';
import { Speller } from './misspelling';
import type { Property, Source } from './property';

export interface ReviewRules {
  /** Prefixes under which a key that was never read is a mistake. */
  readonly owned: readonly string[];
  /** Keys, or prefixes, that mean something to Spring and nothing here, under the reason why. */
  readonly inert?: Readonly<Record<string, readonly string[]>>;
  /** Prefixes inside the owned ones that belong to another program reading the same file. */
  readonly foreign?: readonly string[];
}

/** One warning for each unknown key or misspelt prefix, and one for each reason why keys have no effect. */
export function reviewSources(
  sources: readonly Source[],
  read: readonly Setting[],
  isReferenced: (property: Property) => boolean,
  rules: ReviewRules,
): string[] {
  const inert = Object.entries(rules.inert ?? {});
  const candidates = [...read.flatMap(suggestionsFor), ...inert.flatMap(([, keys]) => keys)];
  const inertKeys = new Map<string, Set<string>>();
  const speller = new Speller(candidates, [...rules.owned, ...(rules.foreign ?? [])]);
  const misspelt = new Set<string>();
  const warnings: string[] = [];

  for (const source of sources) {
    const covered = new Set(read.flatMap((setting) => coveredBy(setting, source)));
    for (const property of source.properties) {
      const isUnder = (prefix: string): boolean =>
        Boolean(after(property.segments, parseKey(prefix), source.isEnvironment ?? false));
      if (covered.has(property.key) || isReferenced(property) || rules.foreign?.some(isUnder)) continue;
      const reason = inert.find(([, keys]) => keys.some(isUnder))?.[0];
      const slip = source.isEnvironment ? undefined : speller.find(property.segments);
      const isOwned = rules.owned.some(isUnder);
      if (reason !== undefined) {
        inertKeys.set(reason, (inertKeys.get(reason) ?? new Set<string>()).add(property.key));
      } else if (slip && !(isOwned && slip.isWholeKey)) {
        if (!misspelt.has(slip.written))
          warnings.push(`${property.origin}: ${slip.written} is not a known setting; did you mean ${slip.meant}?`);
        misspelt.add(slip.written);
      } else if (isOwned && !isHeading(property, candidates)) {
        if (/^[\w.-]+:\S/.test(property.text) && isHeading({ ...property, text: '' }, candidates)) {
          warnings.push(
            `${property.origin}: what stands under ${property.key} is not read; put a space after each colon.`,
          );
          continue;
        }
        const nearest = nearestKey(property, candidates);
        // The environment is shared with other programs, so only a near miss there is ours to report.
        if (source.isEnvironment && nearest === undefined) continue;
        warnings.push(
          `${property.origin}: ${property.key} is not a known setting${nearest ? `; did you mean ${nearest}?` : '.'}`,
        );
      }
    }
  }
  const notes = Array.from(inertKeys, ([reason, keys]) => `No effect here, as ${reason}: ${[...keys].join(', ')}.`);
  return [...warnings, ...notes];
}

/** The keys, as written, that a setting accounts for. */
function coveredBy(setting: Setting, source: Source): string[] {
  const matches = keysOf(setting).flatMap((key) => matchesOf(setting, source, key));
  if (!('fields' in setting)) return matches.map(({ property }) => property.key);
  const properties = matches.map(({ property, rest }) => ({ ...property, segments: rest.slice(1) }));
  return Object.values(setting.fields).flatMap((field) => coveredBy(field, { ...source, properties }));
}

function suggestionsFor(setting: Setting): string[] {
  if (!('fields' in setting)) return [setting.key];
  return Object.values(setting.fields).flatMap((field) =>
    suggestionsFor(field).map((key) => `${setting.key}${setting.type === 'named' ? '.<name>' : '[0]'}.${key}`),
  );
}

/** `eureka.server:` with everything under it commented out. */
function isHeading({ text, segments }: Property, candidates: readonly string[]): boolean {
  return text === '' && candidates.some((key) => after(parseKey(key), segments, false));
}

function nearestKey({ segments }: Property, candidates: readonly string[]): string | undefined {
  const written = segments.map(({ name }) => name).join('');
  const scored = candidates.map((key) => ({ key, edits: distance(written, relaxed(key).replace(/[.[\]]/g, '')) }));
  const [best] = scored.sort((a, b) => a.edits - b.edits);
  if (best && best.edits <= Math.max(2, written.length / 4)) return best.key;
  // The right name under the wrong parent, as a slip in indentation gives.
  const last = segments.at(-1)?.name;
  return segments.length > 2 ? candidates.find((key) => parseKey(key).at(-1)?.name === last) : undefined;
}
