import { createPublicKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { orUndefined, quote } from '@rollcall/core/errors';

const MIN_SECRET_BYTES = 32;
const MIN_RSA_BITS = 2048;
const HMAC_ALGORITHMS = ['HS256', 'HS384', 'HS512'];

/** By the names that Node.js has for a key's curve, or else for its type. */
const ALGORITHMS: Partial<Record<string, string[]>> = {
  rsa: ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'],
  prime256v1: ['ES256'],
  secp384r1: ['ES384'],
  secp521r1: ['ES512'],
  ed25519: ['EdDSA', 'Ed25519'],
  'ml-dsa-44': ['ML-DSA-44'],
  'ml-dsa-65': ['ML-DSA-65'],
  'ml-dsa-87': ['ML-DSA-87'],
};

/** Why no token could pass with this key, as words that follow its name. Undefined if one could. */
export function faultOfKey(key: KeyObject, allowed?: readonly string[]): string | undefined {
  const { namedCurve, modulusLength: bits = Infinity } = key.asymmetricKeyDetails ?? {};
  const kind = namedCurve ?? key.asymmetricKeyType ?? '';
  const fitting = key.type === 'secret' ? HMAC_ALGORITHMS : ALGORITHMS[kind];
  if (!fitting) return `is of the kind ${kind}, which checks no token; use RSA, Ed25519, P-256, P-384 or P-521`;
  if (bits < MIN_RSA_BITS) return `has ${bits} bits, and must have at least ${MIN_RSA_BITS}`;
  if ((key.symmetricKeySize ?? Infinity) < MIN_SECRET_BYTES) return `must have at least ${MIN_SECRET_BYTES} bytes`;
  if (allowed && !allowed.some((name) => fitting.includes(name)))
    return `is for ${fitting.join(', ')}, but the algorithms are limited to ${allowed.join(', ')}`;
  return undefined;
}

/** A key set is public, so it never gives a secret. */
export function needsSecret(allowed: readonly string[] | undefined): boolean {
  return allowed?.every((name) => HMAC_ALGORITHMS.includes(name)) ?? false;
}

/** A sentence for each of a set's signing keys with which no token could pass. */
export function faultsOfKeySet(keys: readonly JsonWebKey[]): string[] {
  const signing = keys.filter(({ use = 'sig' }) => use === 'sig');
  if (signing.length === 0) return ['The key set has no key for signatures, so every token is refused'];
  return signing.flatMap((jwk) => {
    const fault = faultOfJwk(jwk);
    const name = typeof jwk.kid === 'string' ? `the key ${quote(jwk.kid)}` : 'a key';
    return fault ? `Tokens signed with ${name} of the key set are refused, as it ${fault}` : [];
  });
}

function faultOfJwk(jwk: JsonWebKey): string | undefined {
  if (jwk.kty === 'oct' || jwk.d !== undefined) return 'is not a public key, and must not be published';
  const key = orUndefined(() => createPublicKey({ key: jwk, format: 'jwk' }));
  return key ? faultOfKey(key, typeof jwk.alg === 'string' ? [jwk.alg] : undefined) : 'cannot be read';
}
