import { RollcallError } from '@rollcall/core';
import { grouped } from '@rollcall/core/collections';
import { after, parseKey, parsePrefix, parseVariable, type Segment } from './keys';
import { isLinkAddress, serviceLinksIn } from './service-links';

/** One key and value, with where it came from. */
export interface Property {
  /** As written. */
  readonly key: string;
  readonly segments: readonly Segment[];
  /** As written, placeholders included. */
  readonly text: string;
  /** What YAML makes of an unquoted number, such as `1_000` or `0x10`. */
  readonly number?: number;
  /** The value as a JSON number or boolean, if Spring would read it as one. */
  readonly literal?: string;
  /** The `line:column` at which the value starts. */
  readonly position?: string;
  /** For messages: `application.yml:12`, `environment` or `command line`. */
  readonly origin: string;
  readonly file?: string;
  /** Its text was encrypted, so it has no placeholders and is never repeated in a message. */
  readonly isDecrypted?: boolean;
  /** Why its text is still encrypted. Reading it fails with this, lest the ciphertext serve as a password. */
  readonly cipherProblem?: string;
  /** For the stand-in for a document that has no keys. */
  readonly warning?: string;
  /** A variable by which Kubernetes or Docker tells of a service, whose name may well begin like a key. */
  readonly isServiceLink?: boolean;
}

/** One document of a file, the environment or the command line. */
export interface Source {
  readonly properties: readonly Property[];
  readonly isEnvironment?: boolean;
}

/** A property at or under a key, and the rest of its own key. */
export interface Match {
  readonly property: Property;
  readonly rest: readonly Segment[];
}

export function property(key: string, text: string, origin: string, file?: string): Property {
  return { key, segments: parseKey(key), text, origin, file };
}

export function environmentSource(env: NodeJS.ProcessEnv): Source {
  const links = serviceLinksIn(env);
  const properties = Object.entries(env).flatMap(([key, text]) => {
    // Even a placeholder, such as ${REDIS_PORT:6379}, means a number by that name.
    if (text === undefined || isLinkAddress(key, text)) return [];
    return { key, segments: parseVariable(key), text, origin: 'environment', isServiceLink: links.has(key) };
  });
  return { properties, isEnvironment: true };
}

export function matchesIn({ properties, isEnvironment = false }: Source, key: string): Match[] {
  if (properties.length === 0) return [];
  const prefix = parsePrefix(key);
  const matches: Match[] = [];
  for (const candidate of isEnvironment ? variablesUnder(properties, prefix) : under(properties, prefix)) {
    const rest = after(candidate.segments, prefix, isEnvironment);
    // A link counts only where it is asked for by its whole name, as `orders.service.host`.
    const isStrayLink = candidate.isServiceLink && rest?.length !== 0;
    if (rest && !isStrayLink) matches.push({ property: candidate, rest });
  }
  return matches;
}

/** Groups by the next segment, made when first asked for. Without them, a file of 1,000 routes takes seconds to read. */
const groups = new WeakMap<readonly Property[], Map<string | undefined, Property[]>>();

/** Fewer than this are quicker to look through than to group. */
const FEW = 16;

function groupsOf(properties: readonly Property[], keyOf: (each: Property) => string | undefined) {
  let byName = groups.get(properties);
  if (!byName) groups.set(properties, (byName = grouped(properties, keyOf)));
  return byName;
}

/** Those that may stand under the prefix. */
function under(all: readonly Property[], prefix: readonly Segment[]): readonly Property[] {
  let properties = all;
  for (const [depth, { name }] of prefix.entries()) {
    if (properties.length < FEW) break;
    properties = groupsOf(properties, ({ segments }) => segments[depth]?.name).get(name) ?? [];
  }
  return properties;
}

/** The same for variables, whose words may be parts of a step, so that only their first letters are sure. */
function variablesUnder(all: readonly Property[], [first]: readonly Segment[]): readonly Property[] {
  if (!first || all.length < FEW) return all;
  return groupsOf(all, ({ segments }) => segments[0]?.name[0]).get(first.name[0]) ?? [];
}

/** The property with this very key in the first source that has it. Within a source, the last wins. */
export function findProperty(sources: readonly Source[], key: string): Property | undefined {
  for (const source of sources) {
    const match = matchesIn(source, key).findLast(({ rest }) => rest.length === 0);
    if (match) return match.property;
  }
  return undefined;
}

/** What Spring Cloud writes in front of an encrypted value. */
export const CIPHER_MARK = '{cipher}';

/** As the Jasypt starter writes a value that it decrypts. */
export function isJasypt(text: string): boolean {
  return /^ENC\(.+\)$/.test(text.trim());
}

export function invalidAt(origin: string, problem: string, cause?: unknown): RollcallError {
  return new RollcallError('INVALID_SETTING', `${origin}: ${problem}`, { cause });
}

export function invalidProperty({ origin, key }: Property, problem: string): RollcallError {
  return invalidAt(origin, `${key} ${problem}.`);
}
