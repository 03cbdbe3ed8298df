import type { Setting } from '@rollcall/core';
import { relaxed } from '@rollcall/core/internal';
import { distance } from 'fastest-levenshtein';
import { keysOf, matchesOf, writtenFields } from './binder';
import { after, parseKey, type Segment } from './keys';
import { Speller } from './misspelling';
import { CIPHER_MARK, findProperty, invalidProperty, isJasypt, type Property, type Source } from './property';

export interface ReviewRules {
  /** Prefixes under which a key that was never read is a mistake. */
  readonly owned: readonly string[];
  /** Keys, or prefixes, that mean something to Spring and nothing here, under the reason why. `<name>` is any one step. */
  readonly inert?: Readonly<Record<string, readonly string[]>>;
  /** The same for keys that change nothing for a caller. They get a note, and no warning. */
  readonly idle?: Readonly<Record<string, readonly string[]>>;
  /** Keys that are not read, each with the value that asks for what is done anyway. */
  readonly agreed?: Readonly<Record<string, string>>;
  /** Prefixes inside the owned ones that belong to another program reading the same file. */
  readonly foreign?: readonly string[];
}

export interface Assessment {
  warnings: string[];
  notes: string[];
}

const ANY_STEP = '<name>';
/** Finding what was meant is costly, and so many mistakes have one cause. */
const MAX_UNKNOWN = 50;

/** One line for each unknown key or misspelt prefix, and one for each reason why keys have no effect. */
export function reviewSources(
  sources: readonly Source[],
  read: readonly Setting[],
  isReferenced: (property: Property) => boolean,
  rules: ReviewRules,
): Assessment {
  const groups = (['inert', 'idle'] as const).flatMap((kind) =>
    Object.entries(rules[kind] ?? {}).map(([reason, keys]) => ({ kind, reason, keys, found: new Set<string>() })),
  );
  const candidates = [...read.flatMap(suggestionsFor), ...groups.flatMap(({ keys }) => keys)];
  // The longest prefix has the most to say of a key.
  const reasons = groups
    .flatMap(({ keys, found }) => keys.map((key) => ({ key: parseKey(key), found })))
    .sort((a, b) => b.key.length - a.key.length);
  const agreed = Object.entries(rules.agreed ?? {}).map(([key, value]) => ({ key: parseKey(key), value }));
  const [owned, foreign] = [rules.owned.map(parseKey), (rules.foreign ?? []).map(parseKey)];
  const speller = new Speller(candidates, [...rules.owned, ...(rules.foreign ?? [])]);
  const misspelt = new Set<string>();
  const warnings: string[] = [];
  let unlisted = 0;

  for (const [rank, source] of sources.entries()) {
    const covered = new Set(read.flatMap((setting) => coveredBy(setting, source)));
    for (const property of source.properties) {
      if (covered.has(property.key) || isReferenced(property)) {
        const problem = property.cipherProblem ?? encryptionProblemOf(property.text);
        if (problem && !findProperty(sources.slice(0, rank), property.key))
          warnings.push(invalidProperty(property, problem).message);
        continue;
      }
      const { segments } = property;
      const word = relaxed(property.text.trim());
      const isUnder = (prefix: readonly Segment[]): boolean => {
        const [first] = prefix;
        if (first && first.name !== ANY_STEP && !first.name.startsWith(segments[0]?.name ?? '')) return false;
        if (!source.isEnvironment)
          return prefix.every(
            ({ name }, index) => index < segments.length && (name === ANY_STEP || name === segments[index]?.name),
          );
        const steps = prefix.map((step, index) => (step.name === ANY_STEP ? (segments[index] ?? step) : step));
        return Boolean(after(segments, steps, true));
      };
      if (foreign.some(isUnder) || agreed.some(({ key, value }) => word === value && isUnder(key))) continue;
      const found = reasons.find(({ key }) => isUnder(key))?.found;
      const isOwned = owned.some(isUnder);
      if (!found && warnings.length >= MAX_UNKNOWN) {
        if (isOwned && !source.isEnvironment) unlisted++;
        continue;
      }
      const slip = source.isEnvironment || found ? undefined : speller.find(segments);
      if (found) {
        found.add(property.key);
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
  if (unlisted > 0) warnings.push(`${unlisted} more keys are not known settings.`);
  const linesOf = (wanted: string, start: string): string[] =>
    groups.flatMap(({ kind, reason, found }) =>
      kind === wanted && found.size > 0 ? `${start}, as ${reason}: ${listOf([...found])}.` : [],
    );
  return { warnings: [...warnings, ...linesOf('inert', 'No effect here')], notes: linesOf('idle', 'Not needed here') };
}

function encryptionProblemOf(text: string): string | undefined {
  if (isJasypt(text) || text.startsWith(CIPHER_MARK))
    return 'is encrypted, and would be used as it stands; give it as plain text, for example from a variable';
  // YAML needs the quotes, so they are often copied to where they are a part of the value.
  const isQuoted = /^["']/.test(text) && text.startsWith(CIPHER_MARK, 1);
  return isQuoted ? 'is not decrypted, as its quotes are a part of it; remove them' : undefined;
}

function listOf(keys: readonly string[]): string {
  const rest = keys.length - MAX_UNKNOWN;
  return keys.slice(0, MAX_UNKNOWN).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}

/** The rules of all, together. Where two name the same key, the first has the say. */
export function combinedRules(...all: Partial<ReviewRules>[]): ReviewRules {
  const groupsOf = (kind: 'inert' | 'idle'): Record<string, string[]> => {
    const merged: Record<string, string[]> = {};
    for (const [index, rules] of all.entries()) {
      const taken = new Set(
        all
          .slice(0, index)
          .flatMap(({ inert, idle }) => [inert, idle].flatMap((each) => Object.values(each ?? {}).flat())),
      );
      for (const [reason, keys] of Object.entries(rules[kind] ?? {}))
        (merged[reason] ??= []).push(...keys.filter((key) => !taken.has(key)));
    }
    return merged;
  };
  return {
    owned: all.flatMap(({ owned = [] }) => owned),
    foreign: all.flatMap(({ foreign = [] }) => foreign),
    inert: groupsOf('inert'),
    idle: groupsOf('idle'),
    agreed: Object.fromEntries(all.flatMap(({ agreed = {} }) => Object.entries(agreed))),
  };
}

/** The keys, as written, that a setting accounts for. */
function coveredBy(setting: Setting, source: Source): string[] {
  const matches = keysOf(setting).flatMap((key) => matchesOf(setting, source, key));
  if (!('fields' in setting)) return matches.map(({ property }) => property.key);
  if (matches.length === 0) return [];
  const properties = matches.map(({ property, rest }) => ({ ...property, segments: rest.slice(1) }));
  // An empty item is judged where it is read.
  const empty = matches.filter(({ property, rest }) => rest.length === 1 && property.text === '');
  return [
    ...(setting.type === 'objects' ? empty.map(({ property }) => property.key) : []),
    ...Object.values(writtenFields(setting.fields, source, matches)).flatMap((field) =>
      coveredBy(field, { ...source, properties }),
    ),
  ];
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
