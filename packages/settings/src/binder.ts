import type { Finding, Setting, SettingsSchema } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { describeNumeric, finding, parseBoolean, parseNumeric, relaxed } from '@rollcall/core/settings';
import { readNamedFile } from './files/locations';
import { mapKey, parsePrefix, type Segment } from './sources/keys';
import type { Placeholders } from './sources/placeholders';
import { invalidProperty, isJasypt, type Match, matchesIn, type Property, type Source } from './sources/property';
import { quotesFinding, withoutQuotes } from './sources/quotes';

/** The properties of one source that stand at or under a setting's key. */
interface Found {
  source: Source;
  matches: Match[];
}

/** `setting` is the one that was asked for, and so the list or the group if the bad value is a field in one. */
export type OnInvalid = (error: unknown, setting: Setting) => void;

/** Turns properties into the values that a schema asks for. */
export class Binder {
  constructor(
    private readonly placeholders: Placeholders,
    private readonly onInvalid: OnInvalid,
    private readonly warn: (doubt: Finding) => void,
  ) {}

  bind(schema: SettingsSchema, sources: readonly Source[], owner?: Setting): Record<string, unknown> {
    const values: Record<string, unknown> = {};
    for (const [name, setting] of Object.entries(schema)) {
      try {
        const value = this.#valueOf(setting, sources, owner ?? setting);
        if (value !== undefined) values[name] = value;
      } catch (error) {
        this.onInvalid(error, owner ?? setting);
      }
    }
    return values;
  }

  #valueOf(setting: Setting, sources: readonly Source[], owner: Setting): unknown {
    const found: Found[] = [];
    const keys = keysOf(setting);
    for (const source of sources) {
      for (const key of keys) {
        const matches = matchesOf(setting, source, key);
        if (matches.length > 0) found.push({ source, matches });
      }
    }
    // Maps merge across sources. Anything else, a list included, comes whole from the first that has it.
    const [first] = found;
    if (!first) return undefined;
    if (setting.type === 'map') return this.#map(found);
    if (setting.type === 'objects') return this.#objects(setting.fields, first, owner);
    if (setting.type === 'named') return this.#named(setting.fields, found, owner);
    if (setting.type === 'items') return this.#items(first);
    if (setting.type === 'list') return this.#list(first.matches) ?? (setting.mayBeEmpty ? [] : undefined);
    const [stray] = first.matches.filter(({ rest }) => rest.length > 0);
    if (stray) throw invalidProperty(stray.property, `is not expected: ${setting.key} takes a single value`);
    const last = first.matches.at(-1);
    return last && this.#scalar(setting, last.property);
  }

  #scalar(setting: Setting, property: Property): unknown {
    const whole = this.placeholders.valueOf(property);
    const text = whole.trim();
    const refuse = (expected: string): never => {
      const verdict = setting.secret ? 'is not valid' : `is ${quote(this.placeholders.redact(text))}`;
      throw invalidProperty(property, `${verdict}; expected ${expected}`);
    };
    // A password that came out empty must not read as "no password".
    if (text === '' && setting.emptyIsAbsent) return undefined;
    if (setting.secret && isJasypt(text)) refuse('plain text, as ENC(...) is not decrypted; take it from a variable');
    if (text === '' && (setting.secret ?? setting.isLimit)) refuse('a value that is not empty');
    if (setting.secret) return this.#verbatim(property);
    if (text === '') return undefined;
    if (/^@[\w.-]+@$/.test(text)) {
      // A program can go by its default name, but not by a guessed port or address.
      if (!/(application\.name|appname)$/.test(setting.key)) refuse('the value that a Java build would put there');
      const { message } = invalidProperty(
        property,
        `is ${quote(text)}, which no pom.xml fills in, so it is passed over`,
      );
      this.warn(finding('warning', 'DOUBTFUL_VALUE', message, property.key));
      return undefined;
    }
    // Outside YAML quotes are ordinary characters, but around a number or a word from a list they can only be quotes.
    const word = withoutQuotes(text);
    switch (setting.type) {
      case 'boolean':
        return parseBoolean(word) ?? refuse('true or false');
      case 'choice':
        return (
          setting.choices.find((choice) => relaxed(choice) === relaxed(word)) ??
          refuse(`one of ${setting.choices.join(', ')}`)
        );
      case 'integer':
      case 'number':
      case 'duration':
      case 'size':
        return parseNumeric(String(property.number ?? word), setting) ?? refuse(describeNumeric(setting));
      case 'file':
        return readNamedFile(this.#verbatim(property, text), property);
      default:
        return this.#verbatim(property, text);
    }
  }

  #list(matches: readonly Match[]): string[] | undefined {
    const inline = matches.findLast(({ rest }) => rest.length === 0);
    const items = inline
      ? this.#verbatim(inline.property).split(',')
      : byIndex(matches)
          .flat()
          .map(({ property, rest }) => {
            if (rest.length > 0) throw invalidProperty(property, 'is not expected in a list of plain values');
            return this.#verbatim(property);
          });
    const list = items.map((item) => item.trim()).filter((item) => item !== '');
    return list.length > 0 ? list : undefined;
  }

  #map(found: readonly Found[]): Record<string, string> {
    const winners = new Map<string, Property>();
    const spellings = new Map<string, string>();
    for (const { source, matches } of found.toReversed()) {
      for (const { property, rest } of matches) {
        if (rest.length === 0 && property.text === '') continue;
        if (rest.length === 0) throw invalidProperty(property, 'must hold keys and values');
        // A variable cannot spell case or hyphens, so it takes the spelling of the key that it overrides.
        const letters = rest.map(({ name }) => name).join('');
        const key = (source.isEnvironment ? spellings.get(letters) : undefined) ?? mapKey(rest);
        spellings.set(letters, key);
        winners.set(key, property);
      }
    }
    // A map is passed on, as a config server's overrides are, and whoever gets it may hold the key.
    const valueOf = (each: Property): string => (each.cipherProblem ? each.text : this.#verbatim(each));
    return Object.fromEntries(Array.from(winners, ([key, property]) => [key, valueOf(property)]));
  }

  #items({ matches }: Found): Record<string, string> {
    const given = matches.filter(({ property, rest }) => rest.length > 0 || property.text !== '');
    const keyOf = (rest: readonly Segment[]): string => rest.map(({ text }) => text).join('.') || '0';
    return Object.fromEntries(
      given.map(({ property, rest }) => [
        keyOf(rest),
        this.#verbatim(property, this.placeholders.lenientValueOf(property)),
      ]),
    );
  }

  #named(fields: SettingsSchema, found: readonly Found[], owner: Setting): Map<string, Record<string, unknown>> {
    const groups = new Map<string, { name: string; sources: Source[] }>();
    for (const { source, matches } of found.toReversed()) {
      const own = new Map<string, Property[]>();
      for (const { property, rest } of matches) {
        const [head, ...segments] = rest;
        if (!head && property.text !== '') throw invalidProperty(property, 'must hold names');
        if (!head) continue;
        const group = groups.get(head.name) ?? { name: head.text, sources: [] };
        const properties = own.get(head.name) ?? [];
        if (properties.push({ ...property, segments }) === 1) group.sources.unshift({ ...source, properties });
        own.set(head.name, properties);
        groups.set(head.name, group);
      }
    }
    return new Map(Array.from(groups.values(), ({ name, sources }) => [name, this.bind(fields, sources, owner)]));
  }

  #objects(fields: SettingsSchema, { source, matches }: Found, owner: Setting): Record<string, unknown>[] {
    // YAML's empty list is one empty value.
    const items = matches.filter(({ property, rest }) => rest.length > 0 || property.text !== '');
    const written = writtenFields(fields, source, items);
    return byIndex(items).map((item) => {
      const properties = item.map(({ property, rest }) => ({ ...property, segments: rest }));
      return this.bind(written, [{ ...source, properties }], owner);
    });
  }

  /** For a value that keeps any quotes around it, as it does in Spring. */
  #verbatim(property: Property, value = this.placeholders.valueOf(property)): string {
    const doubt = quotesFinding(property, value);
    if (doubt) this.warn(doubt);
    return value;
  }
}

export function keysOf({ key, aliases = [] }: Setting): string[] {
  return [key, ...aliases];
}

/** The fields that some item of a list may have. Most have few, and looking for the rest in each is what takes the time. */
export function writtenFields(fields: SettingsSchema, source: Source, items: readonly Match[]): SettingsSchema {
  if (source.isEnvironment) return fields;
  const names = new Set(items.map(({ rest }) => rest[1]?.name));
  const isWritten = (key: string): boolean => {
    const [first] = parsePrefix(key);
    return !first || names.has(first.name);
  };
  return Object.fromEntries(Object.entries(fields).filter(([, field]) => keysOf(field).some(isWritten)));
}

/** The properties of a source that a setting covers. */
export function matchesOf({ type }: Setting, source: Source, key: string): Match[] {
  const matches = matchesIn(source, key);
  const isList = type === 'list' || type === 'objects' || type === 'items';
  if (type === 'map' || type === 'named' || (isList && !source.isEnvironment)) return matches;
  // SERVER_PORT_8080_TCP is another variable, and `key-store.type` another key; neither is a part of this one.
  const mayBeIndexed = isList || !source.isEnvironment;
  return matches.filter(({ rest }) => rest.length === 0 || (mayBeIndexed && isIndex(rest[0])));
}

function isIndex(segment: Segment | undefined): boolean {
  return /^\d+$/.test(segment?.text ?? '');
}

/** Groups `[0].a`, `[0].b`, `[1].a` by index, in order, and takes the index off. */
function byIndex(matches: readonly Match[]): Match[][] {
  const items = new Map<number, Match[]>();
  for (const { property, rest } of matches) {
    if (!isIndex(rest[0]))
      throw invalidProperty(property, 'must be part of a list, whose items start with "- " in YAML');
    const index = Number(rest[0]?.text);
    const match = { property, rest: rest.slice(1) };
    if (!items.get(index)?.push(match)) items.set(index, [match]);
  }
  return [...items].sort(([a], [b]) => a - b).map(([, item]) => item);
}
