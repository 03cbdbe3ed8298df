import { createPublicKey, createSecretKey, type KeyObject } from 'node:crypto';
import type { Clock, Logger } from '@rollcall/core';
import { codeOf } from '@rollcall/core/errors';
import type { JWTVerifyGetKey, JWTVerifyOptions, JWTVerifyResult } from 'jose';
import { faultOfKey, needsSecret } from './key-fitness';
import { KeyServer, type KeyServerAddress, type KeyServerMaker } from './key-server';

let jose: Promise<typeof import('jose')> | undefined;

/** Loaded late, so that a program that checks no tokens runs without it, and then not looked up for each token. */
function loadJose(): Promise<typeof import('jose')> {
  return (jose ??= import('jose'));
}

interface KeySource extends KeyServerAddress {
  secret?: string;
  secretBase64?: string;
  publicKey?: string | Buffer;
  algorithms?: readonly string[];
}

export interface VerifierParts {
  readonly clock: Clock;
  readonly logger: Logger;
  readonly keep?: KeyServerMaker;
}

export interface Verifier {
  /** Stands for the keys in force, and is another object whenever they may have changed. */
  keys(): object | undefined;
  verify(token: string, checks: JWTVerifyOptions): Promise<JWTVerifyResult>;
}

/** The kind of key decides the algorithms, so a token cannot pass a public key off as a secret. */
export function verifierFor(source: KeySource, { clock, logger, keep }: VerifierParts): Verifier {
  const { secret, secretBase64, publicKey, jwksUrl, issuer, ca, algorithms } = source;
  const given = [secret, secretBase64, publicKey, jwksUrl].filter((each) => each !== undefined);
  if (given.length > 1) throw new Error('JWT takes only one of a secret, a public key and a JWKS URL');
  const key = publicKey ? parsePublicKey(publicKey) : secretKeyOf(source);
  const fault = key && faultOfKey(key, algorithms);
  if (fault) throw new Error(`the JWT ${publicKey ? 'public key' : 'secret'} ${fault}`);
  if (key)
    return { keys: () => key, verify: async (token, checks) => (await loadJose()).jwtVerify(token, key, checks) };
  const url = jwksUrl ?? issuer ?? '';
  if (!/^https?:/.test(url) || !URL.canParse(url))
    throw new Error("JWT needs a secret, a public key, a JWKS URL or an issuer's URL");
  if (needsSecret(algorithms))
    throw new Error('the JWT algorithms all need a secret, and a key server gives only public keys');
  const make = (): KeyServer => new KeyServer({ jwksUrl, issuer, ca }, clock, logger);
  const server = keep?.(JSON.stringify([jwksUrl, issuer, ca?.toString()]), make) ?? make();
  return { keys: server.atHand.bind(server), verify: verifyAt.bind(undefined, server) };
}

function secretKeyOf({ secret, secretBase64 }: KeySource): KeyObject | undefined {
  if (secretBase64 !== undefined && !/^[\w+/\s-]*=*\s*$/.test(secretBase64))
    throw new Error('the JWT secret is not in Base64; give plain text as secret');
  const text = secret ?? secretBase64;
  if (text === undefined) return undefined;
  const bytes = Buffer.from(text, secret === undefined ? 'base64' : 'utf8');
  // Its issuer's tokens would all be refused, and anyone who has the public key could sign one that passes.
  if (/-----BEGIN (CERTIFICATE|(RSA )?PUBLIC KEY)-----/.test(bytes.toString()))
    throw new Error('the JWT secret is a PEM public key or certificate; give it as the public key');
  return createSecretKey(bytes);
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
