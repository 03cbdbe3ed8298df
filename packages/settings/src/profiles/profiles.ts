import type { SettingsSchema } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { listsByName } from '@rollcall/core/settings';
import { distance } from 'fastest-levenshtein';
import { Settings } from '../settings';
import { findProperty, matchesIn, type Source } from '../sources/property';
import { matchesProfiles } from './profile-expression';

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
    about:
      'Uses this document only on `kubernetes`, or only on `none`. `spring.main.cloud-platform` overrules what is detected.',
  },
} as const satisfies SettingsSchema;

const LEGACY = { key: 'spring.profiles', type: 'list', about: 'The older spelling of `on-profile`.' } as const;

/** Includes that are drawn at random could go on for ever. */
const MAX_PROFILES = 100;
const PLATFORM = 'spring.main.cloud-platform';

interface ProfileSearch {
  /** A config server's. They take the place of the active ones, and rank below those that are included. */
  requested?: readonly string[];
  /** What placeholders see before the files. */
  outer?: readonly Source[];
  /** The sources whose includes count. Default: the plain ones. */
  including?: readonly Source[];
}

/** `sources` are the plain ones, which apply whatever the profile. */
export function activeProfiles(
  sources: readonly Source[],
  { requested, outer = [], including = sources }: ProfileSearch = {},
): string[] {
  const placeholderSources = [...outer, ...including];
  const settings = new Settings(sources, { placeholderSources });
  const { groups: groupSetting, include: includeSetting, ...choices } = PROFILE_SETTINGS;
  const { groups = {} } = settings.read({ groups: groupSetting });
  const { active = [], fallback = ['default'] } = requested ? {} : settings.read(choices);
  // Unlike any other list, it adds up over the sources.
  const include = including.flatMap(
    (source) => new Settings([source], { placeholderSources }).read({ include: includeSetting }).include ?? [],
  );
  const chosen = requested ? [...requested, ...include] : [...include, ...active];
  const members = listsByName(groups);
  const profiles = new Set<string>();
  const add = (profile: string): void => {
    if (profiles.has(profile)) return;
    const setting = include.includes(profile) ? includeSetting : choices.active;
    // A profile becomes part of a file name.
    if (!/^[\p{L}\p{N}][\p{L}\p{N}_.+@-]*$/u.test(profile)) {
      // It may be the value of a server's variable, which its clients must not learn.
      const which = outer.length > 0 ? 'a profile with a bad name' : `the profile ${quote(profile)}`;
      throw settings.refuse(setting, `leads to ${which}; use letters, digits and - _ . + @`);
    }
    if (profiles.size >= MAX_PROFILES) throw settings.refuse(setting, `leads to more than ${MAX_PROFILES} profiles`);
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

/** With those that the profiles' own documents include, as Spring Boot allowed until 2.3. Undefined if they add none. */
export function widened(
  profiles: readonly string[],
  plain: readonly Source[],
  search: Omit<ProfileSearch, 'requested'>,
): string[] | undefined {
  const wider = activeProfiles(plain, { ...search, requested: profiles });
  return wider.length > profiles.length ? wider : undefined;
}

/** The platform that the settings name, or else the one that the environment shows. */
export function platformOf(sources: readonly Source[], env: NodeJS.ProcessEnv): string {
  const named = findProperty(sources, PLATFORM)?.text.trim().toLowerCase();
  return named && /^\w+$/.test(named) ? named : env.KUBERNETES_SERVICE_HOST ? 'kubernetes' : 'none';
}

/** Whether a document applies. With `profiles` not yet known, one that depends on them does not. */
export function isActive(document: Source, profiles: readonly string[] | undefined, platform: string): boolean {
  const settings = new Settings([document]);
  const { onProfile, onPlatform } = settings.read(ACTIVATION_SETTINGS);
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
export function misspeltProfiles(
  active: readonly string[],
  known: readonly string[],
): { written: string; meant: string }[] {
  const isNear = (a: string, b: string): boolean =>
    a.startsWith(b) || b.startsWith(a) || distance(a, b) <= (b.length < 4 ? 1 : 2);
  return active.flatMap((written) => {
    const others =
      known.includes(written) || written === 'default' ? [] : known.filter((name) => !active.includes(name));
    const meant = others.find((name) => isNear(written.toLowerCase(), name.toLowerCase()));
    return meant ? { written, meant } : [];
  });
}
