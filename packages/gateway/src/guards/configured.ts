import type { SettingsReader } from '@rollcall/core';
import { option, type OptionsOf, readOptions } from '@rollcall/core/options';
import {
  ACCESS_RULE_OPTIONS,
  type AccessRule,
  accessRulesFrom,
  accessSettingsUnder,
  CLAIM_OPTIONS,
  claimNamesFrom,
} from '@rollcall/identity';
import type { PathScope } from '@rollcall/identity/paths';
import type { GuardDefinition } from './guard';
import { GUARDS } from './table';

const PREFIX = 'rollcall.gateway.';

export const IDENTITY_OPTIONS = {
  /** Who may do what. The first rule that matches decides, and any other request needs a caller whom a guard knows. Default: no rules. */
  access: option.each<readonly AccessRule[]>(ACCESS_RULE_OPTIONS),
  /** The header in which services are told whom a guard let in. Default: none. */
  userHeader: option.text({ key: 'rollcall.gateway.user-header' }),
  /** By header, the claim that services are told in it. Default: none. */
  claimHeaders: option.value<Readonly<Record<string, string>>>({ type: 'map', key: 'rollcall.gateway.claim-headers' }),
  /** Which claims hold a user's name, roles and scopes. In settings, these stand straight under `rollcall.gateway`. Default: the usual ones. */
  claims: option.nested<OptionsOf<typeof CLAIM_OPTIONS>>(CLAIM_OPTIONS, { key: 'rollcall.gateway' }),
  ...GUARDS,
};

export type GuardRules = OptionsOf<typeof IDENTITY_OPTIONS>;

export const RULE_SETTINGS = accessSettingsUnder(PREFIX);

const ALL = Object.entries(GUARDS) as [keyof typeof GUARDS, GuardDefinition][];

export const GUARD_KINDS = ALL.map(([, { kind }]) => kind);

/** The guards that the rules set up, each with its options. */
export function guardsIn(rules: GuardRules) {
  return ALL.flatMap(([name, { kind }]) => {
    const options: PathScope | undefined = rules[name];
    return options ? { kind, options } : [];
  });
}

/** The request headers that no caller may set. */
export function reservedHeadersOf(rules: GuardRules): string[] {
  const own = guardsIn(rules).flatMap(({ kind, options }) => kind.ownHeaders?.(options) ?? []);
  return [
    ...(rules.userHeader === undefined ? [] : [rules.userHeader]),
    ...Object.keys(rules.claimHeaders ?? {}),
    ...own,
  ];
}

/** Half of a guard's settings must give an error or a closed door, and never an open one. */
export function guardRulesFrom(settings: SettingsReader): GuardRules {
  const isWritten = (prefix: string | undefined): boolean => prefix !== undefined && settings.names(prefix).length > 0;
  const entries = ALL.flatMap(([name, { kind }]) => {
    if (kind.key === undefined) return [];
    const options = {
      ...readOptions(settings, kind.options, { prefix: `${kind.key}.` }),
      ...kind.fromSettings?.(settings),
    };
    const isOn = isWritten(kind.key) || (kind.isAskedFor?.(options, settings) ?? isWritten(kind.springKey));
    return [[name, isOn ? options : undefined]];
  });
  const guards = Object.fromEntries(entries) as GuardRules;
  return { ...guards, access: accessRulesFrom(settings, PREFIX), claims: claimNamesFrom(settings, PREFIX) };
}
