import {
  constants,
  createCipheriv,
  createDecipheriv,
  createHmac,
  createPrivateKey,
  createPublicKey,
  type KeyObject,
  pbkdf2Sync,
  privateDecrypt,
  publicEncrypt,
  randomBytes,
} from 'node:crypto';
import { RollcallError } from '@rollcall/core';
import { orUndefined } from '@rollcall/core/errors';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { CIPHER_MARK } from '@rollcall/settings/sources';

const IV_BYTES = 16;
const TAG_BYTES = 16;
const SECRET_BYTES = 16;

export const CIPHER_OPTIONS = {
  /** A password, or an RSA private key in PEM. */
  key: option.text({ required: true }),
  /** In hex. */
  salt: option.text({ default: 'deadbeef' }),
  /** With RSA: pads by OAEP, and not by PKCS #1 v1.5. */
  oaep: option.flag({ default: false }),
  /** With RSA: AES in GCM mode, and not CBC. */
  strong: option.flag({ default: false }),
};

export interface CipherOptions extends OptionsOf<typeof CIPHER_OPTIONS> {}

/** Spring's two schemes for `{cipher}` values. Their parameters are weak by today's measure, and fixed by Spring. */
export interface Cipher {
  encrypt(text: string): string;
  /** Takes the text with or without `{cipher}`. Undefined if this key did not encrypt it. */
  decrypt(ciphertext: string): string | undefined;
  /** In OpenSSH's form, for an RSA key. */
  readonly publicKey?: string;
}

export function isEncrypted(text: string): boolean {
  return text.startsWith(CIPHER_MARK);
}

export function createCipher(options: CipherOptions): Cipher {
  const { key, salt, oaep, strong } = resolveOptions('A cipher', CIPHER_OPTIONS, options);
  if (!/^([\da-f]{2})+$/i.test(salt))
    throw new RollcallError('INVALID_OPTION', 'The salt must be pairs of hex digits.');
  const derive = (password: string): Buffer => pbkdf2Sync(password, Buffer.from(salt, 'hex'), 1_024, 32, 'sha1');
  if (!/(PRIVATE|PUBLIC) KEY-----|^ssh-rsa /.test(key)) {
    const aesKey = derive(key);
    return {
      encrypt: (text) => seal(text, aesKey, false).toString('hex'),
      decrypt: (ciphertext) => orUndefined(() => open(Buffer.from(bare(ciphertext), 'hex'), aesKey, false)),
    };
  }

  const privateKey = readPrivateKey(key);
  const padding = oaep ? constants.RSA_PKCS1_OAEP_PADDING : constants.RSA_PKCS1_PADDING;
  return {
    publicKey: sshForm(privateKey),
    encrypt: (text) => {
      const secret = randomBytes(SECRET_BYTES);
      const wrapped = publicEncrypt({ key: privateKey, padding }, secret);
      const length = Buffer.from([wrapped.length >> 8, wrapped.length & 0xff]);
      return Buffer.concat([length, wrapped, seal(text, derive(secret.toString('hex')), strong)]).toString('base64');
    },
    decrypt: (ciphertext) =>
      orUndefined(() => {
        const bytes = Buffer.from(bare(ciphertext), 'base64');
        const end = 2 + bytes.readUInt16BE();
        const wrapped = bytes.subarray(2, end);
        const secret = oaep ? privateDecrypt({ key: privateKey, padding }, wrapped) : unwrap(wrapped, privateKey, key);
        return open(bytes.subarray(end), derive(secret.toString('hex')), strong);
      }),
  };
}

/** Without `{cipher}`, the `{key:alias}` that chooses among a key store's keys, and the folds of a long line. */
function bare(ciphertext: string): string {
  return ciphertext.trim().replace(/^(\{[^{}]*\})+|\s/g, '');
}

function seal(text: string, key: Buffer, isGcm: boolean): Buffer {
  const iv = randomBytes(IV_BYTES);
  const gcm = isGcm ? createCipheriv('aes-256-gcm', key, iv) : undefined;
  const aes = gcm ?? createCipheriv('aes-256-cbc', key, iv);
  return Buffer.concat([iv, aes.update(text, 'utf8'), aes.final(), ...(gcm ? [gcm.getAuthTag()] : [])]);
}

function open(bytes: Buffer, key: Buffer, isGcm: boolean): string {
  const iv = bytes.subarray(0, IV_BYTES);
  const aes = isGcm
    ? createDecipheriv('aes-256-gcm', key, iv, { authTagLength: TAG_BYTES }).setAuthTag(bytes.subarray(-TAG_BYTES))
    : createDecipheriv('aes-256-cbc', key, iv);
  const plain = Buffer.concat([aes.update(bytes.subarray(IV_BYTES, isGcm ? -TAG_BYTES : undefined)), aes.final()]);
  // One wrong key in 256 gets past CBC's padding, and hardly any gives valid UTF-8 too.
  return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(plain);
}

/**
 * Node.js refuses to remove PKCS #1 v1.5 padding, as its errors tell an attacker too much. Here bad padding gives a
 * wrong secret, and so fails at the same place as any other wrong input.
 */
function unwrap(wrapped: Buffer, key: KeyObject, seed: string): Buffer {
  const block = privateDecrypt({ key, padding: constants.RSA_NO_PADDING }, wrapped);
  const separator = block.length - SECRET_BYTES - 1;
  let faults = block.readUInt8(0) | (block.readUInt8(1) ^ 2) | block.readUInt8(separator);
  for (let index = 2; index < separator; index++) faults |= ((block.readUInt8(index) - 1) >> 8) & 1;
  const mask = (-faults >> 8) & 0xff;
  const decoy = createHmac('sha256', seed).update(wrapped).digest();
  return Buffer.from(
    block.subarray(separator + 1).map((byte, index) => (byte & ~mask) | (decoy.readUInt8(index) & mask)),
  );
}

/** The line breaks of a key seldom survive a properties file or the environment. */
function readPrivateKey(pem: string): KeyObject {
  const [, isPkcs1, body = ''] = /-----BEGIN (RSA )?PRIVATE KEY-----([^-]+)-----END/.exec(pem) ?? [];
  const der = Buffer.from(body.replace(/\\[nr]|\s/g, ''), 'base64');
  const key = orUndefined(() => createPrivateKey({ key: der, format: 'der', type: isPkcs1 ? 'pkcs1' : 'pkcs8' }));
  if (key?.asymmetricKeyType === 'rsa') return key;
  throw new RollcallError('INVALID_OPTION', 'The key looks like PEM, but is no RSA private key without a passphrase.');
}

function sshForm(privateKey: KeyObject): string {
  const { e = '', n = '' } = createPublicKey(privateKey).export({ format: 'jwk' });
  const signed = (bytes: Buffer): Buffer => (bytes.readInt8() < 0 ? Buffer.concat([Buffer.alloc(1), bytes]) : bytes);
  const fields = [Buffer.from('ssh-rsa'), ...[e, n].map((number) => signed(Buffer.from(number, 'base64url')))];
  const framed = fields.flatMap((field) => [Buffer.from(field.length.toString(16).padStart(8, '0'), 'hex'), field]);
  return `ssh-rsa ${Buffer.concat(framed).toString('base64')} application`;
}
