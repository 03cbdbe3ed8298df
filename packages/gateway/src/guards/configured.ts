import type { Clock, Logger, SettingsReader } from '@rollcall/core';
import { type OptionsOf, readOptions } from '@rollcall/core/options';
import type { PathScope } from '../paths/path-scope';
import { type Guard, type GuardDefinition, guardFilter } from './guard';
import { GUARDS } from './table';

export type GuardRules = OptionsOf<typeof GUARDS>;

/** What each guard has asked to keep, by its name. */
export type KeptByGuards = Map<string, { identity: string; kept: unknown }>;

const ALL = Object.entries(GUARDS) as [keyof GuardRules, GuardDefinition][];

export const GUARD_KINDS = ALL.map(([, { kind }]) => kind);

/** The guards that the rules set up, each with its options. */
export function guardsIn(rules: GuardRules) {
  return ALL.flatMap(([name, { kind }]) => {
    const options: PathScope | undefined = rules[name];
    return options ? { kind, options } : [];
  });
}

export function buildGuards(rules: GuardRules, clock: Clock, logger: Logger, all: KeptByGuards): Guard[] {
  return guardsIn(rules).map(({ kind, options }) => {
    const keep = <Kept>(identity: string, make: () => Kept): Kept => {
      if (all.get(kind.name)?.identity !== identity) all.set(kind.name, { identity, kept: make() });
      return all.get(kind.name)?.kept as Kept;
    };
    return guardFilter(kind.name, options, kind.create(options, { clock, logger, keep }));
  });
}

/** Half of a guard's settings must give an error or a closed door, and never an open one. */
export function guardRulesFrom(settings: SettingsReader): GuardRules {
  const entries = ALL.flatMap(([name, { kind }]) => {
    if (kind.key === undefined) return [];
    const options = {
      ...readOptions(settings, kind.options, { prefix: `${kind.key}.` }),
      ...kind.fromSettings?.(settings),
    };
    const isWritten = [kind.key, kind.springKey].some((prefix) => prefix && settings.names(prefix).length > 0);
    return isWritten ? [[name, options]] : [];
  });
  return Object.fromEntries(entries) as GuardRules;
}
