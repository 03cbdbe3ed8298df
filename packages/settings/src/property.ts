import { RollcallError } from '@rollcall/core';
import { after, parseKey, parseVariable, type Segment } from './keys';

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
  const properties = Object.entries(env).flatMap(([key, text]) =>
    text === undefined ? [] : [{ key, segments: parseVariable(key), text, origin: 'environment' }],
  );
  return { properties, isEnvironment: true };
}

export function matchesIn({ properties, isEnvironment = false }: Source, key: string): Match[] {
  const prefix = parseKey(key);
  return (isEnvironment ? properties : under(properties, prefix)).flatMap((candidate) => {
    const rest = after(candidate.segments, prefix, isEnvironment);
    return rest ? [{ property: candidate, rest }] : [];
  });
}

/** Groups by the next segment, made when first asked for. Without them, a file of 1,000 routes takes seconds to read. */
const groups = new WeakMap<readonly Property[], Map<string | undefined, Property[]>>();

function under(all: readonly Property[], prefix: readonly Segment[]): readonly Property[] {
  return prefix.reduce((properties, { name }, depth) => {
    let byName = groups.get(properties);
    if (!byName) {
      groups.set(properties, (byName = new Map<string | undefined, Property[]>()));
      for (const each of properties) {
        const next = each.segments[depth]?.name;
        if (!byName.get(next)?.push(each)) byName.set(next, [each]);
      }
    }
    return byName.get(name) ?? [];
  }, all);
}

/** The property with this very key in the first source that has it. Within a source, the last wins. */
export function findProperty(sources: readonly Source[], key: string): Property | undefined {
  for (const source of sources) {
    const match = matchesIn(source, key).findLast(({ rest }) => rest.length === 0);
    if (match) return match.property;
  }
  return undefined;
}

export function invalidAt(origin: string, problem: string, cause?: unknown): RollcallError {
  return new RollcallError('INVALID_SETTING', `${origin}: ${problem}`, { cause });
}

export function invalidProperty({ origin, key }: Property, problem: string): RollcallError {
  return invalidAt(origin, `${key} ${problem}.`);
}
