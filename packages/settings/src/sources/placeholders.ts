import { randomBytes, randomInt, randomUUID } from 'node:crypto';
import { findProperty, invalidProperty, type Property, type Source } from './property';

/** Placeholders that refer to each other can double a value at every step. */
const MAX_VALUE_LENGTH = 1024 * 1024;
const MAX_NESTING = 64;

/** Resolves `${name}` and `${name:default}` against all sources. */
export class Placeholders {
  /** The properties that another one refers to. */
  readonly referenced = new Set<Property>();
  readonly #sources: readonly Source[];
  /** Each is resolved once, so that an id built from `${random.uuid}` stays the same. */
  readonly #resolved = new Map<Property, string>();
  readonly #lenient = new WeakSet<Property>();
  readonly #resolving = new Set<Property>();
  readonly #served: Map<string, Property> | undefined;
  #groupNames: Set<string> | undefined;
  #secrets: string[] | undefined;

  /** `isServing`: the text is for another program, so files' keys match exactly, and what is unknown or random stays. */
  constructor(sources: readonly Source[], { isServing = false } = {}) {
    this.#sources = isServing ? sources.filter(({ isEnvironment }) => isEnvironment) : sources;
    const all = isServing ? sources.toReversed().flatMap(({ properties }) => properties) : undefined;
    this.#served = all && new Map(all.map((each) => [each.key, each]));
  }

  valueOf(property: Property, depth = 0): string {
    if (property.cipherProblem) throw invalidProperty(property, property.cipherProblem);
    const known = property.isDecrypted ? property.text : this.#resolved.get(property);
    if (known !== undefined) return known;
    if (this.#resolving.has(property)) throw invalidProperty(property, 'refers to itself through its placeholders');
    this.#resolving.add(property);
    try {
      const value = this.#expand(property.text, property, depth);
      this.#resolved.set(property, value);
      return value;
    } finally {
      this.#resolving.delete(property);
    }
  }

  /** The text with every decrypted value hidden, for showing what was built from them. */
  redact(text: string): string {
    this.#secrets ??= this.#sources
      .flatMap(({ properties }) => properties.flatMap((each) => (each.isDecrypted && each.text.trim()) || []))
      .sort((a, b) => b.length - a.length);
    return this.#secrets.reduce((clean, secret) => clean.replaceAll(secret, '***'), text);
  }

  /** As `valueOf`, but the property's own placeholders stay as text where nothing sets them. */
  lenientValueOf(property: Property): string {
    this.#lenient.add(property);
    return this.valueOf(property);
  }

  #expand(text: string, owner: Property, depth: number): string {
    if (depth > MAX_NESTING) throw invalidProperty(owner, `has placeholders nested more than ${MAX_NESTING} deep`);
    let value = '';
    let position = 0;
    for (let start = text.indexOf('${'); start >= 0; start = text.indexOf('${', position)) {
      const { end, colon } = measure(text, start + 2);
      if (end === undefined) break;
      if (text[start - 1] === '\\') {
        value += text.slice(position, start - 1) + text.slice(start, end + 1);
      } else {
        const name = this.#expand(text.slice(start + 2, colon ?? end), owner, depth + 1).trim();
        const fallback = colon === undefined ? undefined : text.slice(colon + 1, end);
        value += text.slice(position, start) + this.#lookUp(name, fallback, owner, depth + 1);
      }
      if (value.length > MAX_VALUE_LENGTH + text.length)
        throw invalidProperty(owner, `grows beyond ${MAX_VALUE_LENGTH} characters`);
      position = end + 1;
    }
    return value + text.slice(position);
  }

  #lookUp(name: string, fallback: string | undefined, owner: Property, depth: number): string {
    // In `RewritePath=/(?<path>.*), /${path}`, that is the group, and not the variable PATH.
    const found = this.#lenient.has(owner) && this.#isGroupName(name) ? undefined : this.#find(name);
    if (found) {
      this.referenced.add(found);
      return (this.#served && found.literal) ?? this.valueOf(found, depth);
    }
    if (!this.#served && name.startsWith('random.')) return randomValue(name.slice('random.'.length), owner);
    if (fallback !== undefined) return this.#expand(fallback, owner, depth);
    if (this.#served ?? this.#lenient.has(owner)) return `\${${name}}`;
    throw invalidProperty(owner, `uses \${${name}}, which is not set; set it, or give a default as \${${name}:value}`);
  }

  #isGroupName(name: string): boolean {
    this.#groupNames ??= new Set(
      this.#sources.flatMap(({ properties }) =>
        properties.flatMap(({ text }) => text.match(/(?<=\(\?<)\w+(?=>)/g) ?? []),
      ),
    );
    return this.#groupNames.has(name);
  }

  #find(name: string): Property | undefined {
    for (const source of this.#sources) {
      // ${HOST_NAME} means that very variable, and not HOSTNAME.
      const found =
        source.isEnvironment && !/[.-]/.test(name)
          ? (source.properties.find(({ key }) => key === name) ??
            source.properties.find(({ key }) => key === name.toUpperCase()))
          : findProperty([source], name);
      if (found) return found;
    }
    return this.#served?.get(name);
  }
}

/** Finds a placeholder's closing brace and its first colon, passing over nested ones. */
function measure(text: string, from: number): { end?: number; colon?: number } {
  let depth = 0;
  let colon: number | undefined;
  for (let index = from; index < text.length; index++) {
    const character = text[index];
    if (character === '{') depth++;
    else if (character === '}' && depth-- === 0) return { end: index, colon };
    else if (character === ':' && depth === 0) colon ??= index;
  }
  return {};
}

function randomValue(kind: string, owner: Property): string {
  if (kind === 'uuid') return randomUUID();
  if (kind === 'int') return String(randomBytes(4).readInt32BE());
  if (kind === 'long') return String(randomBytes(8).readBigInt64BE());
  const range = /^(?:int|long)\W(.*)\W$/.exec(kind)?.[1];
  if (range === undefined) return randomBytes(16).toString('hex');
  const bounds = range.split(',').map(Number);
  const [min = NaN, max = NaN] = bounds.length === 1 ? [0, ...bounds] : bounds;
  try {
    return String(randomInt(min, max));
  } catch {
    throw invalidProperty(owner, `uses \${random.${kind}}; write the range like random.int(10) or random.int[5,10]`);
  }
}
