import { createPublicKey, createSecretKey, type KeyObject } from 'node:crypto';
import type { SettingsSchema } from '@rollcall/core';
import { codeOf, quote } from '@rollcall/core/errors';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import type { JWTPayload, JWTVerifyGetKey, JWTVerifyOptions, JWTVerifyResult } from 'jose';
import { PATH_SCOPE_OPTIONS } from '../paths/path-scope';
import type { RequestContext, User } from '../request/context';
import { GatewayError, isGatewayError } from '../request/problem';
import { defineGuard, type GuardParts } from './guard';
import { KeyServer } from './key-server';
import { VerifiedTokens } from './verified-tokens';

const KEY = 'rollcall.gateway.jwt';
const SPRING_JWT = 'spring.security.oauth2.resourceserver.jwt';
const MIN_SECRET_BYTES = 32;
const ALGORITHM = /^((HS|RS|PS|ES)(256|384|512)|EdDSA|Ed25519)$/;
/** An issuer signs other things with the same keys, such as logout tokens, and marks them with another type. */
const ACCESS_TOKEN_TYPE = /^(application\/)?(at\+)?jwt$/i;

let jose: Promise<typeof import('jose')> | undefined;

/** Loaded late, so that a gateway that checks no tokens runs without it, and then not looked up for each token. */
function loadJose(): Promise<typeof import('jose')> {
  return (jose ??= import('jose'));
}

export const JWT_OPTIONS = {
  /** For HS256 and its kin; at least 32 bytes. */
  secret: option.text({ key: 'secret', secret: true }),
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
  ...PATH_SCOPE_OPTIONS,
};

/** Give `secret`, `publicKey` or `jwksUrl`; or `issuer` alone, to find the keys from its metadata. */
export interface JwtOptions extends OptionsOf<typeof JWT_OPTIONS> {}

interface Verifier {
  /** Stands for the keys in force, and is another object whenever they may have changed. */
  keys(): object | undefined;
  verify(token: string, checks: JWTVerifyOptions): Promise<JWTVerifyResult>;
}

// prettier-ignore
const SETTINGS = {
  clockSkewMs: { key: `${KEY}.clock-skew`, type: 'duration', about: `How far a token's times may be out. Default ${JWT_OPTIONS.clockSkewSecs.default}s.` },
} as const satisfies SettingsSchema;

export const JWT_GUARD = defineGuard<JwtOptions>({
  name: 'jwt',
  options: JWT_OPTIONS,
  key: KEY,
  springKey: SPRING_JWT,
  settings: SETTINGS,
  limits: {
    issuer: "the check of a token's issuer",
    audiences: "the check of a token's audiences",
    algorithms: "the check of a token's algorithms",
  },
  passesTokenOn: true,
  fromSettings(settings) {
    const { clockSkewMs } = settings.read(SETTINGS);
    return clockSkewMs === undefined ? {} : { clockSkewSecs: clockSkewMs / 1000 };
  },
  create: checkToken,
});

/** Checks a bearer token's signature, type and times, and its issuer and audience where they are set. */
function checkToken(options: JwtOptions, parts: GuardParts): (context: RequestContext) => User | Promise<User> {
  const { issuer, audiences, algorithms, clockSkewSecs } = resolveOptions('jwt', JWT_OPTIONS, options);
  const unknown = algorithms?.find((name) => !ALGORITHM.test(name));
  if (unknown !== undefined) throw new Error(`${quote(unknown)} is not a JWT algorithm, as RS256 and ES256 are`);
  const verifier = verifierFor(options, parts);
  const verified = new VerifiedTokens(clockSkewSecs);
  const checks = {
    issuer,
    audience: audiences && [...audiences],
    algorithms: algorithms && [...algorithms],
    clockTolerance: clockSkewSecs,
  };
  const refusal = (challenge: string, cause?: unknown): GatewayError =>
    new GatewayError(401, 'Send a valid bearer token.', { cause, headers: { 'www-authenticate': challenge } });

  const checkAfresh = async (token: string, keys: object | undefined): Promise<User> => {
    try {
      const { payload, protectedHeader } = await verifier.verify(token, checks);
      const { typ = 'JWT' } = protectedHeader as { typ?: unknown };
      if (typeof typ !== 'string' || !ACCESS_TOKEN_TYPE.test(typ)) throw new Error('It is not an access token.');
      if (keys) verified.add(token, keys, payload);
      return userWith(payload);
    } catch (error) {
      throw isGatewayError(error) ? error : refusal('Bearer error="invalid_token"', error);
    }
  };

  return ({
    request: {
      headers: { authorization = '' },
    },
  }) => {
    const scheme = /^Bearer +(?=\S)/i.exec(authorization)?.[0];
    if (!scheme) throw refusal('Bearer');
    const [token, keys] = [authorization.slice(scheme.length), verifier.keys()];
    // jose goes by this clock too.
    const claims = verified.claimsOf(token, keys, Date.now());
    if (claims) return userWith(claims);
    if (/\s/.test(token)) throw refusal('Bearer');
    return checkAfresh(token, keys);
  };
}

function userWith(claims: JWTPayload): User {
  return { name: typeof claims.sub === 'string' ? claims.sub : '', claims };
}

/** The kind of key decides the algorithms, so a token cannot pass a public key off as a secret. */
function verifierFor({ secret, publicKey, jwksUrl, issuer, ca }: JwtOptions, parts: GuardParts): Verifier {
  const given = [secret, publicKey, jwksUrl].filter((source) => source !== undefined);
  if (given.length > 1) throw new Error('JWT takes only one of a secret, a public key and a JWKS URL');
  if (secret !== undefined && Buffer.byteLength(secret) < MIN_SECRET_BYTES)
    throw new Error(`the JWT secret must have at least ${MIN_SECRET_BYTES} bytes`);
  const key = secret === undefined ? publicKey && parsePublicKey(publicKey) : createSecretKey(Buffer.from(secret));
  if (key)
    return { keys: () => key, verify: async (token, checks) => (await loadJose()).jwtVerify(token, key, checks) };
  const url = jwksUrl ?? issuer ?? '';
  if (!/^https?:/.test(url) || !URL.canParse(url))
    throw new Error("JWT needs a secret, a public key, a JWKS URL or an issuer's URL");
  // An edit to the routes during an outage of the key server must lose no keys.
  const identity = JSON.stringify([jwksUrl, issuer, ca?.toString()]);
  const server = parts.keep(identity, () => new KeyServer({ jwksUrl, issuer, ca }, parts.clock, parts.logger));
  return { keys: server.atHand.bind(server), verify: verifyAt.bind(undefined, server) };
}

function parsePublicKey(pem: string | Buffer): KeyObject {
  try {
    return createPublicKey(pem);
  } catch (cause) {
    throw new Error('the JWT public key must be a PEM key or certificate', { cause });
  }
}

async function verifyAt(server: KeyServer, token: string, checks: JWTVerifyOptions): Promise<JWTVerifyResult> {
  try {
    return await verifyWithEach(() => server.known(), token, checks);
  } catch (error) {
    // A token that names no key shows a new one only by its signature.
    const isUnnamed = isBadSignature(error) && (await loadJose()).decodeProtectedHeader(token).kid === undefined;
    if (!isUnnamed && codeOf(error) !== 'ERR_JWKS_NO_MATCHING_KEY') throw error;
    return verifyWithEach(() => server.latest(), token, checks);
  }
}

/** The keys are asked for only once the token has proved well-formed. */
async function verifyWithEach(
  keysOf: () => Promise<JWTVerifyGetKey>,
  token: string,
  checks: JWTVerifyOptions,
): Promise<JWTVerifyResult> {
  const { jwtVerify, errors } = await loadJose();
  try {
    return await jwtVerify(token, async (...wanted) => (await keysOf())(...wanted), checks);
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    for await (const key of error) {
      try {
        return await jwtVerify(token, key, checks);
      } catch (failure) {
        if (!isBadSignature(failure)) throw failure;
      }
    }
    throw new errors.JWSSignatureVerificationFailed();
  }
}

function isBadSignature(error: unknown): boolean {
  return codeOf(error) === 'ERR_JWS_SIGNATURE_VERIFICATION_FAILED';
}
