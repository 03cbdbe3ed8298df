import { option, type OptionsOf } from '@rollcall/core/options';
import { PATH_SCOPE_OPTIONS } from '@rollcall/identity/paths';

export const AUTHENTICATION_METHODS = ['client_secret_basic', 'client_secret_post', 'none'] as const;

export const SIGN_IN_CLIENT_OPTIONS = {
  /** The gateway's name at the provider. */
  clientId: option.text({ required: true }),
  /** Default: none, for a public client. */
  clientSecret: option.text(),
  /** How the secret is sent. */
  authenticationMethod: option.choice(AUTHENTICATION_METHODS, { default: 'client_secret_basic' }),
  /** What is asked for. */
  scopes: option.list({ default: ['openid'] }),
  /** What users see, where there are several providers. Default: its id. */
  name: option.text(),
  /** Where the provider sends the browser back to. */
  redirectUri: option.text({ default: '{baseUrl}/login/oauth2/code/{registrationId}' }),
  /** The provider, whose metadata gives the four URLs below. Without it, the user is whoever `userInfoUri` names. */
  issuer: option.text(),
  /** Where a browser signs in. */
  authorizationUri: option.text(),
  /** Where tokens are fetched. */
  tokenUri: option.text(),
  /** Where more is learned of the user. */
  userInfoUri: option.text(),
  /** Where the provider's keys are. */
  jwksUrl: option.text(),
  /** The claim that names the user. Default: the gateway's. */
  nameClaim: option.text(),
};

/** The gateway as a client of one provider. */
export interface SignInClientOptions extends OptionsOf<typeof SIGN_IN_CLIENT_OPTIONS> {}

export const SIGN_IN_OPTIONS = {
  /** By an id, which is part of the paths for signing in. */
  clients: option.each<Readonly<Record<string, SignInClientOptions>>>(SIGN_IN_CLIENT_OPTIONS),
  /** Secrets of at least 32 characters. The first encrypts sessions, and the others still open them. */
  sessionKeys: option.list({ key: 'session-keys', secret: true }),
  /** A session ends once it has not been used for this long. */
  idleTimeoutMs: option.duration({
    default: 30 * 60_000,
    min: 1_000,
    key: 'idle-timeout',
    aliases: ['server.reactive.session.timeout'],
  }),
  /** It ends this long after the sign-in in any case. */
  maxAgeMs: option.duration({ default: 24 * 3_600_000, min: 1_000, key: 'max-age' }),
  /** The scheme and host by which browsers reach the gateway. Default: as the request, or a trusted proxy, says. */
  publicUrl: option.text({ key: 'public-url' }),
  /** Where the browser goes after signing out. The provider must know this URL. Default: the provider's own page. */
  afterSignOut: option.text({ key: 'after-sign-out' }),
  /** PEM certificates to trust for providers, in place of the usual ones. */
  ca: option.pem({ key: 'trust-certificate' }),
  /** The most that a session's cookies may hold. It must be less than the server's limit on headers. */
  maxCookieBytes: option.size({ default: 12 * 1024 }),
  ...PATH_SCOPE_OPTIONS,
};

export interface SignInOptions extends OptionsOf<typeof SIGN_IN_OPTIONS> {}
