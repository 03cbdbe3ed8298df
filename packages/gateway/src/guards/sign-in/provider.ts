import type { Clock } from '@rollcall/core';
import { basicAuthorization, parseHttpUrl } from '@rollcall/core/addresses';
import { isObject } from '@rollcall/core/collections';
import { messageOf, orUndefined, quote } from '@rollcall/core/errors';
import { type Resolved, resolveOptions } from '@rollcall/core/options';
import { discoverMetadata } from '@rollcall/identity';
import type * as OpenId from 'openid-client';
import { SIGN_IN_CLIENT_OPTIONS, type SignInClientOptions } from './options';
import { providerFetch } from './provider-fetch';

const TIMEOUT_MS = 5_000;
/** A renewal that is given up may still happen, and its new refresh token would be lost. No request waits this long. */
export const RENEWAL_MS = 45_000;
const CLOCK_SKEW_SECS = 60;
const RENEW_EARLY_MS = 60_000;
/** The errors by which a provider says that it cannot answer, and not that the answer for this user is no. */
const OUTAGES = ['server_error', 'temporarily_unavailable', 'invalid_client'];

type Claims = Record<string, unknown>;

/** What a provider has given for one user. */
export interface Grant {
  readonly accessToken: string;
  readonly refreshToken?: string;
  readonly idToken?: string;
  /** The last renewal brought no new one, so it may say what is no longer so. */
  readonly isIdTokenOld?: true;
  readonly userInfo?: Claims;
  readonly scope: string;
  readonly issuedAtMs: number;
  /** Both are absent if the provider names no end. */
  readonly renewAtMs?: number;
  readonly expiresAtMs?: number;
}

/** What must be remembered while the browser is away at the provider. */
export interface Attempt {
  readonly redirectUri: string;
  readonly state: string;
  readonly nonce: string;
  readonly verifier: string;
}

/** The provider has answered, and has said no. */
export class Refused extends Error {}

/** One OpenID or OAuth provider, as one client of it sees it. */
export class Provider {
  readonly options: Resolved<typeof SIGN_IN_CLIENT_OPTIONS>;
  readonly #isOpenId: boolean;
  #connecting:
    Promise<{ openId: typeof OpenId; config: OpenId.Configuration; forRenewal: OpenId.Configuration }> | undefined;

  constructor(
    readonly id: string,
    given: SignInClientOptions,
    private readonly ca: string | Buffer | undefined,
    private readonly clock: Clock,
  ) {
    this.options = resolveOptions('A sign-in client', SIGN_IN_CLIENT_OPTIONS, given);
    const { issuer, authorizationUri, tokenUri, userInfoUri, jwksUrl, scopes } = this.options;
    if (!/^[\w.-]+$/.test(id))
      throw new Error(`the sign-in client ${quote(id)} needs an id of letters, digits and hyphens`);
    if ([issuer, authorizationUri, tokenUri, userInfoUri, jwksUrl].some((url) => url !== undefined && !wholeUrl(url)))
      throw new Error(`the provider of ${quote(id)} needs http(s) URLs, without credentials`);
    if (issuer === undefined && !(authorizationUri && tokenUri && userInfoUri))
      throw new Error(
        `the provider of ${quote(id)} needs an issuer-uri, or else an authorization-uri, a token-uri and a user-info-uri`,
      );
    this.#isOpenId = issuer !== undefined && scopes.includes('openid');
  }

  async begin(redirectUri: string): Promise<{ url: string; attempt: Attempt }> {
    const { openId, config } = await this.#connect();
    const attempt = {
      redirectUri,
      state: openId.randomState(),
      nonce: openId.randomNonce(),
      verifier: openId.randomPKCECodeVerifier(),
    };
    const url = openId.buildAuthorizationUrl(config, {
      redirect_uri: redirectUri,
      scope: this.options.scopes.join(' '),
      state: attempt.state,
      ...(this.options.scopes.includes('openid') && { nonce: attempt.nonce }),
      code_challenge: await openId.calculatePKCECodeChallenge(attempt.verifier),
      code_challenge_method: 'S256',
    });
    return { url: url.href, attempt };
  }

  /** `query` is what the browser has come back with. */
  async complete({ redirectUri, state, nonce, verifier }: Attempt, query: string): Promise<Grant> {
    const { openId, config } = await this.#connect();
    const url = new URL(redirectUri + query);
    if (this.options.issuer === undefined) url.searchParams.delete('iss');
    const checks = {
      pkceCodeVerifier: verifier,
      expectedState: state,
      expectedNonce: this.#isOpenId ? nonce : undefined,
    };
    const grant = this.#grantOf(await openId.authorizationCodeGrant(config, url, checks).catch(rethrow));
    // Where the ID token names the user, the rest is welcome but not needed.
    const userInfo = await (this.#isOpenId ? this.#userInfoOf(grant).catch(() => undefined) : this.#userInfoOf(grant));
    return { ...grant, userInfo };
  }

  async renew(old: Grant & { refreshToken: string }): Promise<Grant> {
    const { openId, forRenewal } = await this.#connect();
    const grant = this.#grantOf(await openId.refreshTokenGrant(forRenewal, old.refreshToken).catch(rethrow), old);
    if (payloadOf(grant.idToken)?.sub !== payloadOf(old.idToken)?.sub)
      throw new Refused('The new tokens are for another user.');
    // The old refresh token may be spent, so nothing may fail from here on.
    return { ...grant, userInfo: await this.#userInfoOf(grant).catch(() => old.userInfo) };
  }

  /** It does nothing if the provider has no such endpoint. */
  async revoke({ refreshToken, accessToken }: Grant): Promise<void> {
    const { openId, config } = await this.#connect();
    if (config.serverMetadata().revocation_endpoint)
      await openId.tokenRevocation(config, refreshToken ?? accessToken).catch(rethrow);
  }

  /** Where a browser signs out at the provider, if it can. */
  async signOutUrl(idToken: string | undefined, returnTo: string | undefined): Promise<string | undefined> {
    const { openId, config } = await this.#connect();
    if (!config.serverMetadata().end_session_endpoint) return undefined;
    const parameters = {
      ...(idToken && { id_token_hint: idToken }),
      ...(returnTo && { post_logout_redirect_uri: returnTo }),
    };
    return openId.buildEndSessionUrl(config, parameters).href;
  }

  #grantOf(tokens: OpenId.TokenEndpointResponse, old?: Grant): Grant {
    const issuedAtMs = this.clock.wallMs();
    const refreshToken = tokens.refresh_token ?? old?.refreshToken;
    const lifeMs = tokens.expires_in === undefined ? undefined : 1000 * tokens.expires_in;
    const earlyMs = refreshToken === undefined ? 0 : Math.min(RENEW_EARLY_MS, (lifeMs ?? 0) / 2);
    return {
      accessToken: tokens.access_token,
      refreshToken,
      idToken: tokens.id_token ?? old?.idToken,
      isIdTokenOld: (old && !tokens.id_token) || undefined,
      scope: tokens.scope ?? old?.scope ?? this.options.scopes.join(' '),
      issuedAtMs,
      renewAtMs: lifeMs === undefined ? undefined : issuedAtMs + lifeMs - earlyMs,
      expiresAtMs: lifeMs === undefined ? undefined : issuedAtMs + lifeMs,
    };
  }

  /** Only what the tokens do not say already, as it must fit in a cookie. */
  async #userInfoOf(grant: Grant): Promise<Claims> {
    const { openId, config } = await this.#connect();
    const url = config.serverMetadata().userinfo_endpoint;
    if (url === undefined) throw new Error('The provider has no user-info URL, and gave no ID token.');
    const headers = new Headers({ accept: 'application/json' });
    const reply = await openId.fetchProtectedResource(
      config,
      grant.accessToken,
      new URL(url),
      'GET',
      undefined,
      headers,
    );
    const info = reply.status === 200 ? await reply.json() : undefined;
    const known = payloadOf(grant.idToken) ?? {};
    if (!isObject(info) || (grant.idToken && info.sub !== known.sub))
      throw new Error(`The provider's user-info URL answered ${reply.status}, and not with this user.`);
    return Object.fromEntries(Object.entries(info).filter(([name]) => grant.isIdTokenOld ?? !(name in known)));
  }

  /** A failure is not kept, so a provider that is down when the gateway starts is found later. */
  #connect() {
    return (this.#connecting ??= this.#configure().catch((error: unknown) => {
      this.#connecting = undefined;
      throw error;
    }));
  }

  async #configure() {
    // Loaded late, so that a gateway that signs nobody in runs without it.
    const openId = await import('openid-client');
    const { issuer, clientId, authorizationUri, tokenUri, userInfoUri, jwksUrl } = this.options;
    const found = issuer
      ? await discoverMetadata(issuer, 'token_endpoint', this.ca, AbortSignal.timeout(TIMEOUT_MS))
      : {};
    if (issuer && String(found.issuer).replace(/\/$/, '') !== issuer.replace(/\/$/, ''))
      throw new Error(`The provider calls itself ${quote(String(found.issuer))}; set its issuer-uri to that.`);
    const given = {
      authorization_endpoint: authorizationUri,
      token_endpoint: tokenUri,
      userinfo_endpoint: userInfoUri,
      jwks_uri: jwksUrl,
    };
    const metadata = {
      issuer: tokenUri ?? '',
      ...found,
      ...Object.fromEntries(Object.entries(given).filter(([, url]) => url)),
    };
    const configOf = (timeoutMs: number): OpenId.Configuration => {
      const made = new openId.Configuration(
        metadata,
        clientId,
        { [openId.clockTolerance]: CLOCK_SKEW_SECS },
        this.#authentication(openId),
      );
      made.timeout = timeoutMs / 1000;
      made[openId.customFetch] = providerFetch(this.ca, !this.#isOpenId);
      // eslint-disable-next-line @typescript-eslint/no-deprecated -- marked only to stand out; the operator wrote http:
      if ([issuer, ...Object.values(given)].some((url) => url?.startsWith('http:'))) openId.allowInsecureRequests(made);
      return made;
    };
    const config = configOf(TIMEOUT_MS);
    // Only at sign-in. At a renewal, a failure to fetch the keys would come after the refresh token was spent.
    if (this.#isOpenId) openId.enableNonRepudiationChecks(config);
    return { openId, config, forRenewal: configOf(RENEWAL_MS) };
  }

  #authentication(openId: typeof OpenId): OpenId.ClientAuth {
    const { clientId, clientSecret, authenticationMethod } = this.options;
    if (clientSecret === undefined || authenticationMethod === 'none') return openId.None();
    if (authenticationMethod === 'client_secret_post') return openId.ClientSecretPost(clientSecret);
    // The library's own also escapes hyphens and underscores, which Spring leaves, and some providers never unescape.
    const authorization = basicAuthorization(encodeURIComponent(clientId), encodeURIComponent(clientSecret));
    return (_server, _client, _body, headers) => {
      headers.set('authorization', authorization);
    };
  }
}

/** Undefined unless it is an http(s) URL with its scheme, and no credentials. */
export function wholeUrl(text: string): URL | undefined {
  return /^https?:\/\//i.test(text) ? parseHttpUrl(text) : undefined;
}

/** Keycloak puts roles only in the access token. Both tokens came straight from the provider, so neither is checked again. */
export function claimsIn({ accessToken, userInfo, idToken, isIdTokenOld, scope }: Grant): Claims {
  const [others, own] = [{ ...payloadOf(accessToken), ...userInfo }, payloadOf(idToken)];
  return { ...own, ...others, ...(own && (isIdTokenOld ? { sub: own.sub } : own)), scope };
}

function payloadOf(token: string | undefined): Claims | undefined {
  const payload = orUndefined(
    () => JSON.parse(Buffer.from(token?.split('.')[1] ?? '', 'base64url').toString()) as unknown,
  );
  return isObject(payload) ? payload : undefined;
}

/** The library's errors hold whole requests and tokens, so only their words go on. */
function rethrow(error: unknown): never {
  const { error: code, error_description: description, status, cause } = error as Partial<OpenId.ResponseBodyError>;
  if (typeof code === 'string' && !OUTAGES.includes(code) && status !== 429 && !(Number(status) >= 500))
    throw new Refused(`The provider says ${code}${description ? `: ${description}` : ''}`);
  if (status === 401) throw new Error("The provider does not accept the gateway's client id and secret.");
  throw new Error(
    `The provider gave no answer that can be used: ${typeof code === 'string' ? code : messageOf(cause instanceof Error ? cause : error)}`,
  );
}
