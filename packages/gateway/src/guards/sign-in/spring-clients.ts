import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { relaxed } from '@rollcall/core/settings';
import { AUTHENTICATION_METHODS, type SignInClientOptions } from './options';

export const SPRING_CLIENT = 'spring.security.oauth2.client';

// prettier-ignore
export const SPRING_CLIENTS = {
  registrations: { key: `${SPRING_CLIENT}.registration`, type: 'named', about: 'The gateway as a client of each provider, for [sign-in](access.md#sign-in).', fields: {
    clientId: { key: 'client-id', type: 'text', about: "The gateway's name at the provider." },
    clientSecret: { key: 'client-secret', type: 'text', secret: true, emptyIsAbsent: true, about: 'Default: none, for a public client.' },
    method: { key: 'client-authentication-method', type: 'choice', choices: [...AUTHENTICATION_METHODS, 'basic', 'post'], about: 'Default `client_secret_basic`.' },
    grantType: { key: 'authorization-grant-type', type: 'text', about: 'Only `authorization_code`, the default, signs users in.' },
    scopes: { key: 'scope', type: 'list', about: 'Default `openid`.' },
    redirectUri: { key: 'redirect-uri', aliases: ['redirect-uri-template'], type: 'text', about: 'Default `{baseUrl}/login/oauth2/code/{registrationId}`.' },
    name: { key: 'client-name', type: 'text', about: 'What users see, where there are several providers.' },
    provider: { key: 'provider', type: 'text', about: 'Default: the one of the same name.' },
  } },
  providers: { key: `${SPRING_CLIENT}.provider`, type: 'named', about: 'The providers.', fields: {
    issuer: { key: 'issuer-uri', type: 'text', about: 'Its metadata gives the four URLs below.' },
    authorizationUri: { key: 'authorization-uri', type: 'text', about: 'Where a browser signs in.' },
    tokenUri: { key: 'token-uri', type: 'text', about: 'Where tokens are fetched.' },
    userInfoUri: { key: 'user-info-uri', type: 'text', about: 'Where more is learned of the user.' },
    jwksUrl: { key: 'jwk-set-uri', type: 'text', about: 'Where its keys are.' },
    nameClaim: { key: 'user-name-attribute', type: 'text', about: 'The claim that names the user.' },
    tokenPlace: { key: 'user-info-authentication-method', type: 'choice', choices: ['header'], about: 'The token is always sent in a header.' },
  } },
} as const satisfies SettingsSchema;

/** The registrations that sign users in. */
export function springClientsFrom(settings: SettingsReader): Record<string, SignInClientOptions> {
  const { registrations = [], providers = [] } = settings.read(SPRING_CLIENTS);
  const clients = Array.from(registrations).flatMap(([id, values]) => {
    const { clientId, method, grantType = 'authorization_code', provider = id, scopes, ...rest } = values;
    const key = `${SPRING_CLIENTS.registrations.key}.${id}`;
    if (relaxed(grantType) !== 'authorizationcode') {
      settings.warn?.(`${key}.authorization-grant-type`, 'signs no user in, so this registration is not used');
      return [];
    }
    if (clientId === undefined) throw settings.refuse(key, 'needs a client-id');
    const [, found] = Array.from(providers).find(([name]) => relaxed(name) === relaxed(provider)) ?? [];
    if (!found) throw settings.refuse(key, `needs ${SPRING_CLIENTS.providers.key}.${provider}.issuer-uri`);
    const { issuer, authorizationUri, tokenUri, userInfoUri, jwksUrl, nameClaim } = found;
    const client = {
      ...rest,
      ...{ clientId, issuer, authorizationUri, tokenUri, userInfoUri, jwksUrl, nameClaim },
      authenticationMethod: AUTHENTICATION_METHODS.find((each) => method && each.endsWith(method)),
      scopes: scopes?.flatMap((scope) => scope.split(/\s+/)),
    };
    return [[id, client] as const];
  });
  return Object.fromEntries(clients);
}
