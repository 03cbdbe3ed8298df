import type { SettingsReader } from '@rollcall/core';
import { relaxed } from '@rollcall/core/settings';

/** Keys that make a Spring gateway check its callers in a way that this one cannot, and the switch of each, if any. */
const FOREIGN_GUARDS: readonly { prefix: string; signs?: readonly string[]; switchKey?: string }[] = [
  { prefix: 'spring.security.oauth2.client' },
  { prefix: 'spring.security.oauth2.resourceserver.opaquetoken' },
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

/** The prefix of the first that the settings use. */
export function foreignGuardIn(settings: SettingsReader): string | undefined {
  return FOREIGN_GUARDS.find(({ prefix, signs, switchKey }) => {
    const names = settings.names(prefix, { withoutEnvironment: signs !== undefined }).map(relaxed);
    const isWritten = signs ? signs.some((sign) => names.includes(relaxed(sign))) : names.length > 0;
    if (!isWritten || switchKey === undefined) return isWritten;
    return settings.read({ isOn: { key: `${prefix}.${switchKey}`, type: 'boolean', about: '' } }).isOn !== false;
  })?.prefix;
}
