import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { messageOf } from '@rollcall/core/internal';
import { type Cipher, createCipher } from './cipher';

// prettier-ignore
export const CIPHER_SETTINGS = {
  key: { key: 'encrypt.key', type: 'text', secret: true, emptyIsAbsent: true, about: 'A password, or an RSA private key in PEM, for `{cipher}` values.' },
  salt: { key: 'encrypt.salt', type: 'text', about: 'For a password, in hex. Default `deadbeef`.' },
  rsaSalt: { key: 'encrypt.rsa.salt', type: 'text', about: 'The same for an RSA key.' },
  algorithm: { key: 'encrypt.rsa.algorithm', type: 'choice', choices: ['DEFAULT', 'OAEP'], about: 'The padding.' },
  strong: { key: 'encrypt.rsa.strong', type: 'boolean', about: 'AES in GCM mode. Default false.' },
  keyStore: { key: 'encrypt.key-store.location', type: 'text', about: 'Not supported; export the key to `encrypt.key`.' },
} as const satisfies SettingsSchema;

export function cipherFrom(settings: SettingsReader): Cipher | undefined {
  const { key, salt, rsaSalt, algorithm, strong, keyStore } = settings.read(CIPHER_SETTINGS);
  if (keyStore !== undefined) {
    const remedy = 'export the key with openssl pkcs12 -nodes -nocerts, and set it as encrypt.key';
    throw settings.refuse(CIPHER_SETTINGS.keyStore, `is not supported; ${remedy}`);
  }
  if (key === undefined) return undefined;
  try {
    return createCipher({
      key,
      salt: key.includes('PRIVATE KEY-----') ? rsaSalt : salt,
      oaep: algorithm === 'OAEP',
      strong,
    });
  } catch (error) {
    throw settings.refuse(CIPHER_SETTINGS.key, `cannot be used. ${messageOf(error).replace(/\.$/, '')}`);
  }
}
