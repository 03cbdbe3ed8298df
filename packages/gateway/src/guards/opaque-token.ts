import { createHash } from 'node:crypto';
import type { SettingsSchema } from '@rollcall/core';
import { basicAuthorization } from '@rollcall/core/addresses';
import { isObject } from '@rollcall/core/collections';
import { orUndefined } from '@rollcall/core/errors';
import { option, type OptionsOf, type Resolved, resolveOptions } from '@rollcall/core/options';
import { decodeText } from '@rollcall/core/text';
import { askForToken, Denial, itemsOf, JWT_OPTIONS, TokenPlaces, userOf } from '@rollcall/identity';
import { PATH_SCOPE_OPTIONS } from '@rollcall/identity/paths';
import { Sender } from '@rollcall/wire/control';
import { LRUCache } from 'lru-cache';
import { addressOf, type SideCall } from '../forwarding/side-calls';
import type { RequestContext } from '../request/context';
import { takeToken } from './bearer';
import { defineGuard } from './guard';

const SPRING = 'spring.security.oauth2.resourceserver.opaquetoken';
/** The keys of Spring Security OAuth, which Zuul projects use. */
const OLD = 'security.oauth2';
const TIMEOUT_MS = 5_000;
const MAX_ANSWER_BYTES = 1024 * 1024;
const MAX_CACHED_CHARACTERS = 16 * 1024 * 1024;
const NAME_CLAIMS = ['sub', 'username', 'user_name', 'name', 'id', 'client_id'];

type Claims = Record<string, unknown>;

export const OPAQUE_TOKEN_OPTIONS = {
  /** Where a token is sent to be checked (RFC 7662): an http(s) URL, or `lb://service/path`. */
  introspectionUri: option.text({
    key: 'introspection-uri',
    aliases: [`${SPRING}.introspection-uri`, `${OLD}.resource.token-info-uri`],
  }),
  /** In place of that, a URL that says whose a bearer token is. */
  userInfoUri: option.text({ key: 'user-info-uri', aliases: [`${OLD}.resource.user-info-uri`] }),
  /** The gateway's own name, for introspection. */
  clientId: option.text({ key: 'client-id', aliases: [`${SPRING}.client-id`, `${OLD}.client.client-id`] }),
  /** Its secret. */
  clientSecret: option.text({
    key: 'client-secret',
    aliases: [`${SPRING}.client-secret`, `${OLD}.client.client-secret`],
    secret: true,
    emptyIsAbsent: true,
  }),
  /** The token must be meant for one of these. Default: any. */
  audiences: option.list({ key: 'audiences' }),
  /** How long a good token is remembered, and so how long one that is revoked still works. */
  cacheMs: option.duration({ default: 10_000, max: 300_000, key: 'cache' }),
  /** PEM certificates to trust for that URL, in place of the usual ones. */
  ca: option.pem({ key: 'trust-certificate' }),
  from: JWT_OPTIONS.from,
  ...PATH_SCOPE_OPTIONS,
};

export interface OpaqueTokenOptions extends OptionsOf<typeof OPAQUE_TOKEN_OPTIONS> {}

// prettier-ignore
const SETTINGS = {
  isBalanced: { key: `${OLD}.resource.load-balanced`, type: 'boolean', about: "Says that the host of `user-info-uri` is a service's name. Default false." },
} as const satisfies SettingsSchema;

export const OPAQUE_TOKEN_GUARD = defineGuard<OpaqueTokenOptions>({
  name: 'opaque-token',
  options: OPAQUE_TOKEN_OPTIONS,
  key: 'rollcall.gateway.opaque-token',
  springKey: SPRING,
  settings: SETTINGS,
  limits: { audiences: "the check of a token's audiences" },
  givesToken: true,
  fromSettings(settings) {
    const { isBalanced, uri } = settings.read({
      ...SETTINGS,
      uri: { key: `${OLD}.resource.user-info-uri`, type: 'text', about: '' },
    });
    return isBalanced && uri ? { userInfoUri: uri.replace(/^https?:/, 'lb:') } : {};
  },
  isAskedFor: ({ introspectionUri, userInfoUri }, settings) =>
    (introspectionUri ?? userInfoUri) !== undefined || settings.names(SPRING).length > 0,
  create(given, { call, claimNames, clock }) {
    const options = resolveOptions('opaqueToken', OPAQUE_TOKEN_OPTIONS, given);
    const ask = askerFor(options, call);
    const places = new TokenPlaces(options.from);
    // As text, so that what a filter does to one request's claims reaches no other.
    const known = new LRUCache<string, { text: string; untilMs: number }>({
      maxSize: MAX_CACHED_CHARACTERS,
      sizeCalculation: ({ text }) => text.length + 200,
    });
    const asking = new Map<string, Promise<string>>();
    const askOnce = async (context: RequestContext, token: string, digest: string): Promise<string> => {
      try {
        const claims = await ask(context, token);
        const endsAtMs = typeof claims.exp === 'number' ? 1000 * claims.exp : Infinity;
        const text = JSON.stringify(claims);
        known.set(digest, { text, untilMs: Math.min(endsAtMs, clock.wallMs() + options.cacheMs) });
        return text;
      } finally {
        asking.delete(digest);
      }
    };
    const claimsOf = async (context: RequestContext, token: string): Promise<string> => {
      const digest = createHash('sha256').update(token).digest('base64');
      const cached = known.get(digest);
      if (cached && clock.wallMs() < cached.untilMs) return cached.text;
      const answer = asking.get(digest) ?? askOnce(context, token, digest);
      asking.set(digest, answer);
      return answer;
    };
    return {
      identify(context) {
        const found = takeToken(context, places);
        if (!found) return undefined;
        return TokenPlaces.checked(context.request, found, () => claimsOf(context, found.token)).then((text) => {
          const claims = JSON.parse(text) as Claims;
          const nameClaim = claimNames.nameClaim ?? NAME_CLAIMS.find((name) => name in claims);
          return { user: userOf(claims, { ...claimNames, nameClaim }), token: found.token };
        });
      },
      challenge: askForToken,
    };
  },
});

/** Its function throws a `Denial` if the issuer cannot say, and any other error for a token that is not good. */
function askerFor(options: Resolved<typeof OPAQUE_TOKEN_OPTIONS>, call: SideCall) {
  const { introspectionUri, userInfoUri, clientId, clientSecret = '', audiences, ca } = options;
  const url = introspectionUri ?? userInfoUri ?? '';
  const address = addressOf(url);
  if (!address)
    throw new Error('opaque tokens need an introspection or user-info URL, in http(s) or as lb://service/path');
  const sender = new Sender({ tls: { ca }, keepsConnections: false });
  const send = (context: RequestContext, token: string) => {
    const body = introspectionUri && new URLSearchParams({ token, token_type_hint: 'access_token' }).toString();
    const credentials = clientId !== undefined && { authorization: basicAuthorization(clientId, clientSecret) };
    const own = body
      ? { 'content-type': 'application/x-www-form-urlencoded', ...credentials }
      : { authorization: `Bearer ${token}` };
    const request = {
      method: body ? 'POST' : 'GET',
      headers: { accept: 'application/json', ...own },
      signal: AbortSignal.timeout(TIMEOUT_MS),
    };
    return address.target.kind === 'url'
      ? sender.fetch({ ...request, url, body }, MAX_ANSWER_BYTES)
      : call(context, address.target, { ...request, ...address, body: Buffer.from(body ?? '') });
  };
  const unavailable = (cause: unknown): never => {
    throw new Denial('ISSUER_UNAVAILABLE', 'The issuer of tokens cannot be asked.', { cause });
  };
  return async (context: RequestContext, token: string): Promise<Claims> => {
    const { status, bytes } = await send(context, token).catch(unavailable);
    const answer = orUndefined(() => JSON.parse(decodeText(bytes)) as unknown);
    const claims = isObject(answer) ? answer : undefined;
    // At introspection, a 401 is about the gateway's own credentials.
    const isRefused =
      ['invalid_token', 'unsupported_token_type'].includes(String(claims?.error)) ||
      (!introspectionUri && (status === 401 || status === 403));
    if (isRefused) throw new Error('Its issuer does not know the token.');
    if (status !== 200 || !claims)
      return unavailable(`The issuer answered ${status}${claims ? '' : ', and not in JSON'}.`);
    if (introspectionUri ? claims.active !== true : 'error' in claims || !NAME_CLAIMS.some((name) => name in claims))
      throw new Error('Its issuer says that the token is not active.');
    if (/refresh/i.test(String([claims.token_type, claims.typ, claims.token_use])))
      throw new Error('It is not an access token.');
    if (audiences && !itemsOf(claims.aud).some((each) => audiences.includes(each)))
      throw new Error('The token is for another audience.');
    return claims;
  };
}
