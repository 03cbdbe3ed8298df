import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { option, type OptionsOf, readOptions, resolveOptions } from '@rollcall/core/options';
import type { JWTVerifyOptions } from 'jose';
import { type ClaimNames, SPRING_JWT, userOf } from '../claims';
import type { Identity } from '../gate';
import { PATH_SCOPE_OPTIONS } from '../paths/path-scope';
import { type FoundToken, type TokenCarrier, TokenPlaces } from './token-places';
import { VerifiedTokens } from './verified-tokens';
import { type Verifier, verifierFor, type VerifierParts } from './verifier';

const ALGORITHM = /^((HS|RS|PS|ES)(256|384|512)|EdDSA|Ed25519)$/;
/** An issuer signs other things with the same keys, such as logout tokens, and marks them with another type. */
const ACCESS_TOKEN_TYPE = /^(application\/)?(at\+)?jwt$/i;

export const JWT_OPTIONS = {
  /** For HS256 and its kin; at least 32 bytes. */
  secret: option.text({ key: 'secret', secret: true }),
  /** The same, for a secret that is written in Base64. */
  secretBase64: option.text({ key: 'secret-base64', secret: true }),
  /** A PEM public key or certificate. */
  publicKey: option.pem({ key: 'public-key', aliases: [`${SPRING_JWT}.public-key-location`] }),
  /** Where the issuer publishes its keys. */
  jwksUrl: option.text({ key: 'jwks-uri', aliases: [`${SPRING_JWT}.jwk-set-uri`] }),
  /** A token must name it. With no key given, the keys are found from its OpenID or OAuth metadata. */
  issuer: option.text({ key: 'issuer', aliases: [`${SPRING_JWT}.issuer-uri`] }),
  /** PEM certificates to trust for the key server, in place of the usual ones. */
  ca: option.pem({ key: 'trust-certificate' }),
  /** The token must be meant for one of these. */
  audiences: option.list({ key: 'audiences', aliases: [`${SPRING_JWT}.audiences`] }),
  /** Such as `RS256`. Default: any that fits the key. */
  algorithms: option.list({
    key: 'algorithms',
    aliases: [`${SPRING_JWT}.jws-algorithms`, `${SPRING_JWT}.jws-algorithm`],
  }),
  /** By how many seconds a token's times may be out. */
  clockSkewSecs: option.integer({ default: 60 }),
  /** Where a token may come: `header`, `header:<name>`, `cookie:<name>`, `query:<name>` or `subprotocol`. */
  from: option.list({ default: ['header'], key: 'from' }),
  ...PATH_SCOPE_OPTIONS,
};

/** Give `secret`, `secretBase64`, `publicKey` or `jwksUrl`; or `issuer` alone, to find the keys from its metadata. */
export interface JwtOptions extends OptionsOf<typeof JWT_OPTIONS> {}

export function jwtSettingsUnder(key: string) {
  // prettier-ignore
  return {
    clockSkewMs: { key: `${key}.clock-skew`, type: 'duration', about: `How far a token's times may be out. Default ${JWT_OPTIONS.clockSkewSecs.default}s.` },
  } as const satisfies SettingsSchema;
}

/** What stands under the key, and under Spring's. */
export function jwtOptionsFrom(settings: SettingsReader, key: string): JwtOptions {
  const { clockSkewMs } = settings.read(jwtSettingsUnder(key));
  const options = readOptions(settings, JWT_OPTIONS, { prefix: `${key}.` });
  return clockSkewMs === undefined ? options : { ...options, clockSkewSecs: clockSkewMs / 1000 };
}

/** Checks a bearer token's signature, type and times, and its issuer and audience where they are set. */
export class JwtCheck {
  readonly places: TokenPlaces;
  readonly #verifier: Verifier;
  readonly #verified: VerifiedTokens;
  readonly #checks: JWTVerifyOptions;

  constructor(
    options: JwtOptions,
    private readonly claimNames: ClaimNames,
    parts: VerifierParts,
  ) {
    const { issuer, audiences, algorithms, clockSkewSecs, from } = resolveOptions('jwt', JWT_OPTIONS, options);
    const unknown = algorithms?.find((name) => !ALGORITHM.test(name));
    if (unknown !== undefined) throw new Error(`${quote(unknown)} is not a JWT algorithm, as RS256 and ES256 are`);
    this.places = new TokenPlaces(from);
    this.#verifier = verifierFor(options, parts);
    this.#verified = new VerifiedTokens(clockSkewSecs);
    this.#checks = {
      issuer,
      audience: audiences && [...audiences],
      algorithms: algorithms && [...algorithms],
      clockTolerance: clockSkewSecs,
    };
  }

  /** It gives a promise only for a token that it has not seen. */
  identify(request: TokenCarrier, found: FoundToken): Identity | Promise<Identity> {
    const { token } = found;
    const keys = this.#verifier.keys();
    // jose goes by this clock too.
    const user = this.#verified.userOf(token, keys, Date.now());
    if (!user) return TokenPlaces.checked(request, found, () => this.#verify(token, keys));
    if (!found.isInPlace) request.headers.authorization = `Bearer ${token}`;
    return { user, token };
  }

  async #verify(token: string, keys: object | undefined): Promise<Identity> {
    const { payload, protectedHeader } = await this.#verifier.verify(token, this.#checks);
    const { typ = 'JWT' } = protectedHeader as { typ?: unknown };
    if (typeof typ !== 'string' || !ACCESS_TOKEN_TYPE.test(typ)) throw new Error('It is not an access token.');
    const user = userOf(payload, this.claimNames);
    if (keys) this.#verified.add(token, keys, user, payload.exp);
    return { user, token };
  }
}
