// docs/internals/stored-formats.md describes what this writes. Every later release must open it.
import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { orUndefined } from '@rollcall/core/errors';

const VERSION = '1.';
const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const MIN_KEY_LENGTH = 32;

export interface Opened<Value> {
  readonly value: Value;
  /** It was sealed with a key that is on its way out. */
  readonly hasOldKey: boolean;
}

/** Encrypts values, so that nobody without a key can read or make one. What is sealed for one purpose opens for no other. */
export class Seal {
  readonly #keys: Buffer[];

  constructor(secrets: readonly string[] = []) {
    if (secrets.length === 0 || secrets.some((secret) => secret.length < MIN_KEY_LENGTH))
      throw new Error(
        `sign-in needs a secret of at least ${MIN_KEY_LENGTH} characters in rollcall.gateway.sign-in.session-keys; make one with "openssl rand -hex 32"`,
      );
    this.#keys = secrets.map((secret) => Buffer.from(hkdfSync('sha256', secret, '', 'rollcall session', 32)));
  }

  close(purpose: string, value: object): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, this.#keys[0] ?? '', nonce).setAAD(Buffer.from(purpose));
    const parts = [nonce, cipher.update(deflateRawSync(JSON.stringify(value))), cipher.final(), cipher.getAuthTag()];
    return VERSION + Buffer.concat(parts).toString('base64url');
  }

  open<Value>(purpose: string, sealed: string | undefined): Opened<Value> | undefined {
    if (!sealed?.startsWith(VERSION)) return undefined;
    const bytes = Buffer.from(sealed.slice(VERSION.length), 'base64url');
    for (const [index, key] of this.#keys.entries()) {
      const plain = orUndefined(() => {
        const decipher = createDecipheriv(CIPHER, key, bytes.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
        decipher.setAAD(Buffer.from(purpose)).setAuthTag(bytes.subarray(-TAG_BYTES));
        return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
      });
      if (plain) return { value: JSON.parse(inflateRawSync(plain).toString()) as Value, hasOldKey: index > 0 };
    }
    return undefined;
  }
}
