import { createPublicKey, createSecretKey, type KeyObject } from 'node:crypto';
import { codeOf } from '@rollcall/core/internal';
import type { JWTVerifyGetKey } from 'jose';
import type { PathScope } from '../paths/path-scope';
import { GatewayError } from '../problem';
import { type Guard, guard } from './guards';

const MIN_SECRET_BYTES = 32;
const FETCH_TIMEOUT_MS = 5_000;

let jose: Promise<typeof import('jose')> | undefined;

/** Loaded late, so that a gateway that checks no tokens runs without it, and then not looked up for each token. */
function loadJose(): Promise<typeof import('jose')> {
  return (jose ??= import('jose'));
}

/** Give `secret`, `publicKey` or `jwksUrl`; or `issuer` alone, to find the keys by OpenID discovery. */
export interface JwtOptions extends PathScope {
  /** For HS256 and its kin; at least 32 bytes. */
  secret?: string;
  /** A PEM public key or certificate. */
  publicKey?: string | Buffer;
  jwksUrl?: string;
  issuer?: string;
  /** The token must be meant for one of these. */
  audiences?: readonly string[];
  /** Default 30. */
  clockSkewSecs?: number;
}

/** Checks a bearer token's signature and times, and its issuer and audience where they are set. */
export function jwt(options: JwtOptions): Guard {
  const { issuer, audiences, clockSkewSecs = 30 } = options;
  const keyFor = keySource(options);
  const refusal = (challenge: string, cause?: unknown): GatewayError =>
    new GatewayError(401, 'Send a valid bearer token.', { cause, headers: { 'www-authenticate': challenge } });

  return guard('jwt', options, async ({ request }) => {
    const token = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
    if (!token) throw refusal('Bearer');
    const { jwtVerify } = await loadJose();
    try {
      const { payload } = await jwtVerify(token, keyFor, {
        issuer,
        audience: audiences && [...audiences],
        clockTolerance: clockSkewSecs,
      });
      return { name: typeof payload.sub === 'string' ? payload.sub : '', claims: payload };
    } catch (error) {
      throw error instanceof GatewayError ? error : refusal('Bearer error="invalid_token"', error);
    }
  });
}

/** The kind of key decides the algorithms, so a token cannot pass a public key off as a secret. */
function keySource({ secret, publicKey, jwksUrl, issuer }: JwtOptions): JWTVerifyGetKey {
  const given = [secret, publicKey, jwksUrl].filter((source) => source !== undefined);
  if (given.length > 1) throw new Error('JWT takes only one of a secret, a public key and a JWKS URL');
  if (secret !== undefined && Buffer.byteLength(secret) < MIN_SECRET_BYTES)
    throw new Error(`the JWT secret must have at least ${MIN_SECRET_BYTES} bytes`);
  const key = secret === undefined ? publicKey && parsePublicKey(publicKey) : createSecretKey(Buffer.from(secret));
  if (key) return () => key;
  const url = jwksUrl ?? issuer ?? '';
  if (!/^https?:/.test(url) || !URL.canParse(url))
    throw new Error("JWT needs a secret, a public key, a JWKS URL or an issuer's URL");
  return remoteKeys(async () => jwksUrl ?? discoverJwksUrl(url));
}

function parsePublicKey(pem: string | Buffer): KeyObject {
  try {
    return createPublicKey(pem);
  } catch (cause) {
    throw new Error('the JWT public key must be a PEM key or certificate', { cause });
  }
}

function remoteKeys(urlOf: () => Promise<string>): JWTVerifyGetKey {
  let keys: Promise<JWTVerifyGetKey> | undefined;
  const connect = async (): Promise<JWTVerifyGetKey> =>
    (await loadJose()).createRemoteJWKSet(new URL(await urlOf()), { timeoutDuration: FETCH_TIMEOUT_MS });
  return async (header, token) => {
    try {
      keys ??= connect().catch((error: unknown) => {
        keys = undefined;
        throw error;
      });
      return await (
        await keys
      )(header, token);
    } catch (cause) {
      // These are the token's fault. Any other means that we cannot tell, which is no reason to sign the caller out.
      if (/NO_MATCHING_KEY|MULTIPLE_MATCHING_KEYS|NOT_SUPPORTED/.test(codeOf(cause) ?? '')) throw cause;
      throw new GatewayError(503, 'The keys for checking tokens cannot be fetched.', { cause });
    }
  };
}

async function discoverJwksUrl(issuer: string): Promise<string> {
  const url = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
  const response = await fetch(url, { signal: AbortSignal.timeout(FETCH_TIMEOUT_MS) });
  return ((await response.json()) as { jwks_uri: string }).jwks_uri;
}
