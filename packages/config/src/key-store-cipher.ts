import { createPrivateKey } from 'node:crypto';
import { type KeyStore, RollcallError } from '@rollcall/core';
import { orUndefined } from '@rollcall/core/errors';
import { type Cipher, type CipherOptions, createCipher } from './cipher';

/** `{plain}` ends the marks, for a text that itself starts like one. */
const MARKS = /^(?:\{cipher\})?((?:\{(?:key|secret|name|profiles):[^{}]*\})*)(?:\{plain\})?/;

/** A key's alias and its own password. */
interface Choice {
  key?: string;
  secret?: string;
}

/** A text chooses its key by starting with `{key:alias}`, and gives that key's password with `{secret:…}`. */
export function keyStoreCipher(store: KeyStore, usual: Choice, options: Omit<CipherOptions, 'key'>): Cipher {
  const byKey = new Map<string, Cipher>();
  const cipherFor = ({ key: alias = usual.key, secret = usual.secret }: Choice): Cipher => {
    const { key } = store.key(alias, secret);
    let cipher = byKey.get(key);
    if (cipher) return cipher;
    if (createPrivateKey(key).asymmetricKeyType !== 'rsa') throw new Error('Only an RSA key can encrypt.');
    byKey.set(key, (cipher = createCipher({ ...options, key })));
    return cipher;
  };
  return {
    publicKey: cipherFor({}).publicKey,
    encrypt(marked) {
      const { marks, choice, text } = split(marked);
      try {
        return marks + cipherFor(choice).encrypt(text);
      } catch (cause) {
        const problem = 'The key store has no RSA key with that alias and secret.';
        throw new RollcallError('INVALID_ARGUMENT', problem, { cause });
      }
    },
    decrypt(marked) {
      const { choice, text } = split(marked.trim());
      return orUndefined(() => cipherFor(choice).decrypt(text));
    },
  };
}

function split(marked: string): { marks: string; choice: Choice; text: string } {
  const [whole = '', marks = ''] = MARKS.exec(marked) ?? [];
  const valueOf = (name: string): string | undefined => new RegExp(`\\{${name}:([^{}]*)\\}`).exec(marks)?.[1];
  return { marks, choice: { key: valueOf('key'), secret: valueOf('secret') }, text: marked.slice(whole.length) };
}
