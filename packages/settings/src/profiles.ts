import type { SettingsSchema } from '@rollcall/core';
import { listsByName, quote } from '@rollcall/core/internal';
import { distance } from 'fastest-levenshtein';
import { matchesProfiles } from './profile-expression';
import { matchesIn, type Source } from './property';
import { Settings } from './settings';

export const PROFILE_SETTINGS = {
  active: { key: 'spring.profiles.active', type: 'list', about: 'The profiles in use; the last wins.' },
  include: {
    key: 'spring.profiles.include',
    type: 'list',
    about: 'More profiles, from every file that names some. In local files they rank below the active ones.',
  },
  fallback: {
    key: 'spring.profiles.default',
    type: 'list',
    about: 'The profiles when none is active. Default `default`.',
  },
  groups: { key: 'spring.profiles.group', type: 'map', about: 'The profiles that each profile brings with it.' },
} as const satisfies SettingsSchema;

export const ACTIVATION_SETTINGS = {
  onProfile: {
    key: 'spring.config.activate.on-profile',
    type: 'list',
    about: 'Uses this document only if one of these profile expressions holds.',
  },
  onPlatform: {
    key: 'spring.config.activate.on-cloud-platform',
    type: 'text',
    about: 'Uses this document only on `kubernetes`, or only on `none`.',
  },
} as const satisfies SettingsSchema;

const LEGACY = { key: 'spring.profiles', type: 'list', about: 'The older spelling of `on-profile`.' } as const;

/**
 * `sources` are those that apply whatever the profile. A config server's `requested` profiles take the place of the active
 * ones, and rank below those that are included.
 */
export function activeProfiles(sources: readonly Source[], requested?: readonly string[]): string[] {
  const settings = new Settings(sources);
  const { active = [], fallback = ['default'], groups = {} } = settings.read(PROFILE_SETTINGS);
  // Unlike any other list, it adds up over the sources.
  const include = sources.flatMap(
    (source) =>
      new Settings([source], { placeholderSources: sources }).read({ include: PROFILE_SETTINGS.include }).include ?? [],
  );
  const chosen = requested ? [...requested, ...include] : [...include, ...active];
  const members = listsByName(groups);
  const profiles = new Set<string>();
  const add = (profile: string): void => {
    // A profile becomes part of a file name.
    if (!/^[\p{L}\p{N}][\p{L}\p{N}_.+@-]*$/u.test(profile)) {
      const setting = include.includes(profile) ? PROFILE_SETTINGS.include : PROFILE_SETTINGS.active;
      throw settings.refuse(setting, `leads to the profile ${quote(profile)}; use letters, digits and - _ . + @`);
    }
    if (profiles.has(profile)) return;
    profiles.add(profile);
    for (const member of members
      .get(profile)
      ?.join()
      .match(/[^,\s]+/g) ?? [])
      add(member);
  };
  for (const profile of chosen.length > 0 ? chosen : fallback) add(profile);
  return [...profiles];
}

/** Whether a document applies. With `profiles` not yet known, one that depends on them does not. */
export function isActive(document: Source, profiles: readonly string[] | undefined, env: NodeJS.ProcessEnv): boolean {
  const settings = new Settings([document]);
  const { onProfile, onPlatform } = settings.read(ACTIVATION_SETTINGS);
  const platform = env.KUBERNETES_SERVICE_HOST ? 'kubernetes' : 'none';
  if (onPlatform !== undefined && onPlatform.toLowerCase() !== platform) return false;

  const legacyProperties = document.properties.filter(({ key }) => /^spring\.profiles(\[\d+\])?$/.test(key));
  const { legacy } = new Settings([{ properties: legacyProperties }]).read({ legacy: LEGACY });
  const expressions = onProfile ?? legacy;
  if (!expressions) return true;
  if (!profiles) return false;

  const holds = (expression: string): boolean => {
    const result = matchesProfiles(expression, profiles);
    if (result !== undefined) return result;
    const problem = `is ${quote(expression)}; expected profiles joined by & or by |, with brackets to mix the two`;
    throw settings.refuse(onProfile ? ACTIVATION_SETTINGS.onProfile : LEGACY, problem);
  };
  if (onProfile) return onProfile.map(holds).includes(true);
  // Under the older key, every negated entry must hold, and one of the others.
  const positive = expressions.filter((expression) => !expression.startsWith('!'));
  const negated = expressions.filter((expression) => expression.startsWith('!'));
  return negated.every(holds) && (positive.length === 0 || positive.some(holds));
}

/** The profiles that a document is limited to, or defines a group for. */
export function profilesNamedIn(document: Source): string[] {
  const limits = [ACTIVATION_SETTINGS.onProfile.key, LEGACY.key]
    .flatMap((key) => matchesIn(document, key))
    .filter(({ rest }) => rest.every(({ text }) => /^\d+$/.test(text)));
  return [
    ...limits.flatMap(({ property }) => property.text.match(/[^\s,!&|()]+/g) ?? []),
    ...matchesIn(document, PROFILE_SETTINGS.groups.key).flatMap(({ rest }) => rest[0]?.text ?? []),
  ];
}

/** A profile need have no settings. But one that has none, and is nearly the name of one that has, is a slip. */
export function misspeltProfiles(active: readonly string[], known: readonly string[]): string[] {
  const isNear = (a: string, b: string): boolean =>
    a.startsWith(b) || b.startsWith(a) || distance(a, b) <= (b.length < 4 ? 1 : 2);
  return active.flatMap((profile) => {
    const others =
      known.includes(profile) || profile === 'default' ? [] : known.filter((name) => !active.includes(name));
    const meant = others.find((name) => isNear(profile.toLowerCase(), name.toLowerCase()));
    return meant ? `The profile ${quote(profile)} has no settings of its own; did you mean ${quote(meant)}?` : [];
  });
}
