import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { codeOf, messageOf } from '@rollcall/core/errors';
import { type Cipher, createCipher } from './cipher';
import { keyStoreCipher } from './key-store-cipher';

const SECRET = { type: 'text', secret: true, emptyIsAbsent: true } as const;

// prettier-ignore
export const CIPHER_SETTINGS = {
  key: { key: 'encrypt.key', ...SECRET, about: 'A password, or an RSA private key in PEM, for `{cipher}` values.' },
  salt: { key: 'encrypt.salt', type: 'text', about: 'For a password, in hex. Default `deadbeef`.' },
  rsaSalt: { key: 'encrypt.rsa.salt', type: 'text', about: 'The same for an RSA key.' },
  algorithm: { key: 'encrypt.rsa.algorithm', type: 'choice', choices: ['DEFAULT', 'OAEP'], about: 'The padding.' },
  strong: { key: 'encrypt.rsa.strong', type: 'boolean', about: 'AES in GCM mode. Default false.' },
  keyStore: { key: 'encrypt.key-store.location', type: 'file', emptyIsAbsent: true, about: 'A JKS or PKCS #12 store of RSA keys, in place of `encrypt.key`.' },
  storePassword: { key: 'encrypt.key-store.password', ...SECRET, about: 'Its password.' },
  alias: { key: 'encrypt.key-store.alias', type: 'text', emptyIsAbsent: true, about: "The key for values that name none. Default: the store's only key." },
  keyPassword: { key: 'encrypt.key-store.secret', ...SECRET, about: "The keys' own password. Default: the store's." },
} as const satisfies SettingsSchema;

export function cipherFrom(settings: SettingsReader): Cipher | undefined {
  const values = settings.read(CIPHER_SETTINGS);
  const { key, salt, rsaSalt, algorithm, strong, keyStore, storePassword = '', alias, keyPassword } = values;
  const rsa = { salt: rsaSalt, oaep: algorithm === 'OAEP', strong };
  try {
    if (!keyStore)
      return key === undefined
        ? undefined
        : createCipher(key.includes('PRIVATE KEY-----') ? { key, ...rsa } : { key, salt });

    if (key !== undefined) settings.warn?.(CIPHER_SETTINGS.key, 'has no effect beside a key store');
    const store = settings.openKeyStore?.(CIPHER_SETTINGS.keyStore, keyStore, storePassword);
    if (!store) throw new Error('These settings cannot open a key store');
    if (alias === undefined && store.aliases.length > 1)
      throw settings.refuse(CIPHER_SETTINGS.keyStore, `holds several keys; name one in ${CIPHER_SETTINGS.alias.key}`);
    return keyStoreCipher(store, { key: alias, secret: keyPassword }, rsa);
  } catch (error) {
    if (codeOf(error) === 'INVALID_SETTING') throw error;
    const setting = keyStore ? CIPHER_SETTINGS.keyStore : CIPHER_SETTINGS.key;
    throw settings.refuse(setting, `cannot be used. ${messageOf(error).replace(/\.$/, '')}`);
  }
}
