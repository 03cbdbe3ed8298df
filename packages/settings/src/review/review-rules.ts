export interface ReviewRules {
  /** Prefixes under which a key that was never read is a mistake. */
  readonly owned: readonly string[];
  /** Prefixes under which that mistake is an error, and not a warning. */
  readonly strict?: readonly string[];
  /** Prefixes of the keys that decide who gets in. A near miss of one that was read is an error, wherever it stands. */
  readonly security?: readonly string[];
  /** Keys, or prefixes, that mean something to Spring and nothing here, under the reason why. `<name>` is any one step. */
  readonly inert?: Readonly<Record<string, readonly string[]>>;
  /** The same for keys that change nothing for a caller. They get a note, and no warning. */
  readonly idle?: Readonly<Record<string, readonly string[]>>;
  /** Keys that are not read, each with the value that asks for what is done anyway. */
  readonly agreed?: Readonly<Record<string, string>>;
  /** Prefixes inside the owned ones that belong to another program reading the same file. */
  readonly foreign?: readonly string[];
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
    strict: all.flatMap(({ strict = [] }) => strict),
    security: all.flatMap(({ security = [] }) => security),
    foreign: all.flatMap(({ foreign = [] }) => foreign),
    inert: groupsOf('inert'),
    idle: groupsOf('idle'),
    agreed: Object.fromEntries(all.flatMap(({ agreed = {} }) => Object.entries(agreed))),
  };
}
