import type { Finding, Setting } from '@rollcall/core';
import { finding, relaxed } from '@rollcall/core/settings';
import { nearestName } from '@rollcall/core/text';
import { keysOf, matchesOf, writtenFields } from '../binder';
import { after, ANY_STEP, isUnder, parseKey, parseVariable, type Segment } from '../sources/keys';
import { CIPHER_MARK, findProperty, invalidProperty, isJasypt, type Property, type Source } from '../sources/property';
import { Speller } from './misspelling';
import type { ReviewRules } from './review-rules';
import { SecurityKeys } from './security-keys';

/** Finding what was meant is costly, and so many mistakes have one cause. */
const MAX_UNKNOWN = 50;

/** One line for each unknown key or misspelt prefix, and one for each reason why keys have no effect. */
export function reviewSources(
  sources: readonly Source[],
  read: readonly Setting[],
  isReferenced: (property: Property) => boolean,
  rules: ReviewRules,
): Finding[] {
  const unread = new UnreadKeys(sources, read, rules);
  const warnings = sources.flatMap((source, rank) => {
    const covered = new Set(read.flatMap((setting) => coveredBy(setting, source)));
    const ofKeys = source.properties.flatMap((property, index) => {
      if (!covered.has(property.key) && !isReferenced(property)) {
        unread.sort(property, source.properties[index - 1], source.isEnvironment);
        return [];
      }
      const problem = property.cipherProblem ?? encryptionProblemOf(property.text);
      const isInForce = problem && !findProperty(sources.slice(0, rank), property.key);
      return isInForce
        ? finding('warning', 'DOUBTFUL_VALUE', invalidProperty(property, problem).message, property.key)
        : [];
    });
    return [
      ...ofKeys,
      ...listsWrittenTwice(
        source.properties.filter(({ key }) => covered.has(key)),
        rules,
      ),
    ];
  });
  return [...warnings, ...unread.conclude()];
}

/** YAML lets a list stand once nested and once under a dotted key. As in Spring, the later items overwrite the earlier. */
function listsWrittenTwice(properties: readonly Property[], { strict = [] }: ReviewRules): Finding[] {
  const firsts = new Map<string, Property>();
  const findings = new Map<string, Finding>();
  for (const property of properties) {
    const { key, text, origin, segments } = property;
    const [list] = /^.*?(?=\[0\]\.)/.exec(key) ?? [];
    if (list === undefined) continue;
    const first = firsts.get(key) ?? property;
    firsts.set(key, first);
    if (first.text === text || findings.has(list)) continue;
    const level = strict.some((prefix) => isUnder(segments, parseKey(prefix))) ? 'error' : 'warning';
    const message = `${origin}: ${list} is written twice, and overwrites the items at ${first.origin}; join the two lists.`;
    findings.set(list, finding(level, 'DOUBTFUL_VALUE', message, list));
  }
  return [...findings.values()];
}

/** Sorts the keys that nothing has read into errors, warnings and notes. */
class UnreadKeys {
  readonly #lines = { error: new Map<string, string>(), warning: new Map<string, string>() };
  readonly #unlisted = { error: 0, warning: 0 };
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

  sort(property: Property, above: Property | undefined, isVariable = false): void {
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
    let level: 'error' | 'warning' = securityKey || strictDepth > 0 ? 'error' : 'warning';
    if (this.#lines[level].size >= MAX_UNKNOWN) {
      if (level === 'error' || (isOwned && !isVariable)) this.#unlisted[level]++;
      return;
    }
    const unknown = (written: string, meant: string | undefined): void => {
      const line = `${origin}: ${written} is not a known setting${meant ? `; did you mean ${meant}?` : '.'}`;
      if (!this.#lines[level].has(written)) this.#lines[level].set(written, line);
    };
    const slip = isVariable ? undefined : this.#speller.find(segments);
    if (slip && !(isOwned && slip.isWholeKey)) {
      if (this.#prefixes.strict.some((prefix) => isUnder(parseKey(slip.meant), prefix))) level = 'error';
      unknown(slip.written, slip.meant);
    } else if (!isOwned || isHeading(property, this.#candidates)) {
      if (securityKey) unknown(key, securityKey);
    } else if (/^[\w.-]+:\S/.test(text) && isHeading({ ...property, text: '' }, this.#candidates)) {
      this.#lines[level].set(key, `${origin}: what stands under ${key} is not read; put a space after each colon.`);
    } else {
      const nearest = securityKey ?? nearestKey(property, this.#candidates);
      // The environment is shared with other programs, so under Spring's prefixes only a near miss is ours to report.
      if (!isVariable || nearest !== undefined || level === 'error') unknown(key, nearest);
    }
  }

  conclude(): Finding[] {
    const unknown = (['error', 'warning'] as const).flatMap((level) => {
      const more = this.#unlisted[level];
      return [
        ...Array.from(this.#lines[level], ([key, line]) => finding(level, 'UNKNOWN_KEY', line, key)),
        ...(more > 0 ? [finding(level, 'UNKNOWN_KEY', `${more} more keys are not known settings.`)] : []),
      ];
    });
    const known = this.#groups.flatMap(({ kind, reason, found }) => {
      const keys = [...found];
      if (keys.length === 0) return [];
      return kind === 'inert'
        ? finding('warning', 'NO_EFFECT', `No effect here, as ${reason}: ${listOf(keys)}.`, keys[0])
        : finding('note', 'NOT_NEEDED', `Not needed here, as ${reason}: ${listOf(keys)}.`, keys[0]);
    });
    return [...unknown, ...known];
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
  return isJasypt(text) || text.startsWith(CIPHER_MARK)
    ? 'is encrypted, and would be used as it stands; give it as plain text, for example from a variable'
    : undefined;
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
  // An empty item is checked where it is read.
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
  const byLetters = new Map(candidates.toReversed().map((key) => [lettersOf(parseKey(key)), key]));
  const best = byLetters.get(nearestName(lettersOf(segments), [...byLetters.keys()]) ?? '');
  if (best !== undefined) {
    // A long parent that both share must not make `jwt.roles` pass for a slip of `jwt.paths`.
    const shared = sharedSteps(segments, best);
    if (nearestName(lettersOf(segments.slice(shared)), [lettersOf(parseKey(best).slice(shared))])) return best;
  }
  if (segments.length <= 2) return undefined;
  // The right name under the wrong parent, as a slip in indentation gives.
  return candidates
    .filter((key) => parseKey(key).at(-1)?.name === segments.at(-1)?.name)
    .sort((a, b) => sharedSteps(segments, b) - sharedSteps(segments, a))[0];
}

function sharedSteps(segments: readonly Segment[], key: string): number {
  const other = parseKey(key);
  return Math.max(
    0,
    segments.findIndex(({ name }, index) => name !== other[index]?.name),
  );
}
