import type { Setting } from '@rollcall/core';
import { relaxed } from '@rollcall/core/settings';
import { distance } from 'fastest-levenshtein';
import { keysOf, matchesOf, writtenFields } from '../binder';
import { after, ANY_STEP, isUnder, parseKey, parseVariable, type Segment } from '../sources/keys';
import { CIPHER_MARK, findProperty, invalidProperty, isJasypt, type Property, type Source } from '../sources/property';
import { Speller } from './misspelling';
import type { ReviewRules } from './review-rules';
import { SecurityKeys } from './security-keys';

export interface Assessment {
  /** Mistakes that could leave a door open. A server does not start with one. */
  errors: string[];
  warnings: string[];
  notes: string[];
}

/** Finding what was meant is costly, and so many mistakes have one cause. */
const MAX_UNKNOWN = 50;

/** One line for each unknown key or misspelt prefix, and one for each reason why keys have no effect. */
export function reviewSources(
  sources: readonly Source[],
  read: readonly Setting[],
  isReferenced: (property: Property) => boolean,
  rules: ReviewRules,
): Assessment {
  const unread = new UnreadKeys(sources, read, rules);
  const warnings = sources.flatMap((source, rank) => {
    const covered = new Set(read.flatMap((setting) => coveredBy(setting, source)));
    return source.properties.flatMap((property, index) => {
      if (!covered.has(property.key) && !isReferenced(property)) {
        unread.judge(property, source.properties[index - 1], source.isEnvironment);
        return [];
      }
      const problem = property.cipherProblem ?? encryptionProblemOf(property.text);
      const isInForce = problem && !findProperty(sources.slice(0, rank), property.key);
      return isInForce ? invalidProperty(property, problem).message : [];
    });
  });
  const assessment = unread.conclude();
  return { ...assessment, warnings: [...warnings, ...assessment.warnings] };
}

/** Sorts the keys that nothing has read into errors, warnings and notes. */
class UnreadKeys {
  readonly #lines = { errors: new Map<string, string>(), warnings: new Map<string, string>() };
  readonly #unlisted = { errors: 0, warnings: 0 };
  readonly #groups;
  readonly #reasons;
  readonly #agreed;
  readonly #prefixes: Record<'owned' | 'strict' | 'foreign', Segment[][]>;
  readonly #candidates: string[];
  readonly #speller: Speller;
  readonly #security: SecurityKeys;
  readonly #placeholderNames: Set<string>;

  constructor(sources: readonly Source[], read: readonly Setting[], rules: ReviewRules) {
    const { owned, strict = [], foreign = [], security = [], agreed = {} } = rules;
    this.#groups = (['inert', 'idle'] as const).flatMap((kind) =>
      Object.entries(rules[kind] ?? {}).map(([reason, keys]) => ({ kind, reason, keys, found: new Set<string>() })),
    );
    // The longest prefix has the most to say of a key.
    this.#reasons = this.#groups
      .flatMap(({ keys, found }) => keys.map((key) => ({ key: parseKey(key), found })))
      .sort((a, b) => b.key.length - a.key.length);
    this.#agreed = Object.entries(agreed).map(([key, value]) => ({ key: parseKey(key), value }));
    this.#prefixes = { owned: owned.map(parseKey), strict: strict.map(parseKey), foreign: foreign.map(parseKey) };
    const readKeys = read.flatMap(suggestionsFor);
    this.#candidates = [...readKeys, ...this.#groups.flatMap(({ keys }) => keys)];
    this.#speller = new Speller(this.#candidates, [...owned, ...foreign]);
    const isSecurity = (key: string): boolean => security.some((prefix) => isUnder(parseKey(key), parseKey(prefix)));
    this.#security = new SecurityKeys(
      [...readKeys, ...read.flatMap(({ aliases = [] }) => aliases)].filter(isSecurity),
      sources,
    );
    this.#placeholderNames = placeholderNamesIn(sources);
  }

  judge(property: Property, above: Property | undefined, isVariable = false): void {
    const { segments, key, origin, text } = property;
    const isAt = (prefix: readonly Segment[]): boolean => isUnder(segments, prefix, isVariable);
    const word = relaxed(text.trim());
    const isPlainWord = isVariable && segments.length === 1;
    if (property.isServiceLink || isPlainWord || this.#prefixes.foreign.some(isAt)) return;
    if (this.#agreed.some(({ key: agreed, value }) => word === value && isAt(agreed))) return;

    const strictDepth = Math.max(0, ...this.#prefixes.strict.filter(isAt).map(({ length }) => length));
    const reason = this.#reasons.find((each) => isAt(each.key) && each.key.length > strictDepth);
    const isListed = reason && after(segments, reason.key, isVariable)?.every(({ name }) => /^\d+$/.test(name));
    // Another program's key in the same file may be what refers to it.
    const isSpokenFor = isListed === true || this.#placeholderNames.has(lettersOf(segments));
    const securityKey = isSpokenFor ? undefined : this.#security.meantBy(property, above);
    if (reason && !securityKey) {
      reason.found.add(key);
      return;
    }
    if (isSpokenFor && (strictDepth > 0 || isVariable)) return;

    const isOwned = strictDepth > 0 || this.#prefixes.owned.some(isAt);
    let kind: 'errors' | 'warnings' = securityKey || strictDepth > 0 ? 'errors' : 'warnings';
    if (this.#lines[kind].size >= MAX_UNKNOWN) {
      if (kind === 'errors' || (isOwned && !isVariable)) this.#unlisted[kind]++;
      return;
    }
    const unknown = (written: string, meant: string | undefined): void => {
      const line = `${origin}: ${written} is not a known setting${meant ? `; did you mean ${meant}?` : '.'}`;
      if (!this.#lines[kind].has(written)) this.#lines[kind].set(written, line);
    };
    const slip = isVariable ? undefined : this.#speller.find(segments);
    if (slip && !(isOwned && slip.isWholeKey)) {
      if (this.#prefixes.strict.some((prefix) => isUnder(parseKey(slip.meant), prefix))) kind = 'errors';
      unknown(slip.written, slip.meant);
    } else if (!isOwned || isHeading(property, this.#candidates)) {
      if (securityKey) unknown(key, securityKey);
    } else if (/^[\w.-]+:\S/.test(text) && isHeading({ ...property, text: '' }, this.#candidates)) {
      this.#lines[kind].set(key, `${origin}: what stands under ${key} is not read; put a space after each colon.`);
    } else {
      const nearest = securityKey ?? nearestKey(property, this.#candidates);
      // The environment is shared with other programs, so under Spring's prefixes only a near miss is ours to report.
      if (!isVariable || nearest !== undefined || kind === 'errors') unknown(key, nearest);
    }
  }

  conclude(): Assessment {
    const unknown = (kind: 'errors' | 'warnings'): string[] => [
      ...this.#lines[kind].values(),
      ...(this.#unlisted[kind] > 0 ? [`${this.#unlisted[kind]} more keys are not known settings.`] : []),
    ];
    const linesOf = (wanted: string, start: string): string[] =>
      this.#groups.flatMap(({ kind, reason, found }) =>
        kind === wanted && found.size > 0 ? `${start}, as ${reason}: ${listOf([...found])}.` : [],
      );
    return {
      errors: unknown('errors'),
      warnings: [...unknown('warnings'), ...linesOf('inert', 'No effect here')],
      notes: linesOf('idle', 'Not needed here'),
    };
  }
}

function lettersOf(segments: readonly Segment[]): string {
  return segments.map(({ name }) => name).join('');
}

function placeholderNamesIn(sources: readonly Source[]): Set<string> {
  const texts = sources.flatMap(({ properties }) => properties.map(({ text }) => text));
  return new Set(
    texts.flatMap((text) => text.match(/(?<=\$\{)[\w.-]+/g) ?? []).map((name) => lettersOf(parseVariable(name))),
  );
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
    suggestionsFor(field).map((key) => `${setting.key}${setting.type === 'named' ? `.${ANY_STEP}` : '[0]'}.${key}`),
  );
}

/** `eureka.server:` with everything under it commented out. */
function isHeading({ text, segments }: Property, candidates: readonly string[]): boolean {
  return text === '' && candidates.some((key) => after(parseKey(key), segments, false));
}

function nearestKey({ segments }: Property, candidates: readonly string[]): string | undefined {
  const written = lettersOf(segments);
  const scored = candidates.map((key) => ({ key, edits: distance(written, relaxed(key).replace(/[.[\]]/g, '')) }));
  const [best] = scored.sort((a, b) => a.edits - b.edits);
  if (best) {
    // A long parent that both share must not make `jwt.roles` pass for a slip of `jwt.paths`.
    const meant = parseKey(best.key);
    const parting = segments.findIndex(({ name }, index) => name !== meant[index]?.name);
    const own = lettersOf(segments.slice(Math.max(0, parting)));
    if (best.edits <= Math.max(2, Math.min(written.length / 4, own.length * 0.7))) return best.key;
  }
  // The right name under the wrong parent, as a slip in indentation gives.
  const last = segments.at(-1)?.name;
  return segments.length > 2 ? candidates.find((key) => parseKey(key).at(-1)?.name === last) : undefined;
}
