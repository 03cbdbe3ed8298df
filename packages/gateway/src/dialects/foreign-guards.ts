import type { SettingsReader } from '@rollcall/core';
import { LEAVE_OPEN, OPEN_SETTINGS, refuseSlips, relaxed } from '@rollcall/core/settings';
import { GUARD_KINDS, type GuardRules, guardRulesFrom, guardsIn } from '../guards/configured';

/** Keys that make a Spring gateway check its callers in a way that this one cannot, and the switch of each, if any. */
const FOREIGN_GUARDS: readonly { prefix: string; signs?: readonly string[]; switchKey?: string }[] = [
  // Unless a registration there signs users in, which is a guard.
  { prefix: 'spring.security.oauth2.client' },
  { prefix: 'spring.security.saml2' },
  { prefix: 'security.oauth2' },
  { prefix: 'okta.oauth2' },
  { prefix: 'sa-token' },
  { prefix: 'azure.activedirectory' },
  { prefix: 'spring.cloud.azure.active-directory', switchKey: 'enabled' },
  // Variables such as AUTH0_DOMAIN are set for many reasons, so only the starters' own keys count, and only in files.
  { prefix: 'keycloak', signs: ['auth-server-url', 'resource', 'configuration-file'], switchKey: 'enabled' },
  { prefix: 'auth0', signs: ['audience', 'api-audience', 'issuer', 'domain'] },
  { prefix: 'cas', signs: ['server-url-prefix', 'server-login-url'] },
  { prefix: 'shiro', signs: ['login-url', 'web'], switchKey: 'enabled' },
  { prefix: 'com.auth0' },
];

export const FOREIGN_GUARD_PREFIXES = FOREIGN_GUARDS.map(({ prefix }) => prefix);

const OWN_PREFIX = 'rollcall.gateway';
const GUARD_NAMES = [
  ...GUARD_KINDS.flatMap(({ key }) => key?.slice(OWN_PREFIX.length + 1) ?? []),
  'access',
  'claim-headers',
];

/** For a message that says how to close the door. */
export const SET_A_GUARD = `set ${OWN_PREFIX}.jwt or api-keys`;

/** The guards that the settings ask for. It throws if they were meant to have another, which would leave a door open. */
export function checkedGuardsFrom(settings: SettingsReader): GuardRules {
  // A misspelt guard is refused here, as a program that embeds a gateway may never review its keys. An environment
  // variable does not show where its words end, so there only the likeliest slip, a missing final s, is looked for.
  const singulars = GUARD_NAMES.map((name) => name.replace(/s$/, '')).filter(
    (name) => settings.names(`${OWN_PREFIX}.${name}`).length > 0,
  );
  refuseSlips(settings, OWN_PREFIX, GUARD_NAMES, singulars);
  const rules = guardRulesFrom(settings);
  const foreign = settings.read(OPEN_SETTINGS).isMeantOpen ? undefined : foreignGuardIn(settings, rules);
  const guarded = guardsIn(rules).flatMap(({ options }) => options.paths ?? '/**');
  if (foreign === undefined || guarded.includes('/**') || (rules.access && guarded.length > 0)) return rules;
  const problem =
    guardsIn(rules).length === 0
      ? `is a check that the gateway cannot make. To close it, ${SET_A_GUARD}`
      : `is replaced only on ${guarded.join(' ')}, so every other path is open. To close it, list the open paths under except in place of paths`;
  throw settings.refuse(foreign, `${problem}; ${LEAVE_OPEN}`);
}

/** The prefix of the first that the settings use. */
function foreignGuardIn(settings: SettingsReader, rules: GuardRules): string | undefined {
  const replaced = guardsIn(rules).map(({ kind }) => kind.springKey);
  return FOREIGN_GUARDS.find(({ prefix, signs, switchKey }) => {
    if (replaced.includes(prefix)) return false;
    const names = settings.names(prefix, { withoutEnvironment: signs !== undefined }).map(relaxed);
    const isWritten = signs ? signs.some((sign) => names.includes(relaxed(sign))) : names.length > 0;
    if (!isWritten || switchKey === undefined) return isWritten;
    return settings.read({ isOn: { key: `${prefix}.${switchKey}`, type: 'boolean', about: '' } }).isOn !== false;
  })?.prefix;
}
