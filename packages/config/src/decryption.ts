import type { Logger } from '@rollcall/core';
import type { Property } from '@rollcall/settings';
import { property } from '@rollcall/settings/sources';
import { LRUCache } from 'lru-cache';
import { type Cipher, isEncrypted } from './cipher';
import type { PropertySource } from './environment';

/** Replaces `{cipher}` values. As in Spring, one that cannot be decrypted becomes `invalid.<key>`, so it is never used. */
export class Decryption {
  /** RSA takes milliseconds, and clients ask for the same values again and again. */
  readonly #known = new LRUCache<string, { text: string | undefined }>({
    maxSize: 4 * 1024 * 1024,
    sizeCalculation: (_value, ciphertext) => ciphertext.length,
  });

  constructor(
    private readonly cipher: Cipher | undefined,
    private readonly logger: Logger,
  ) {}

  apply({ name, properties }: PropertySource): PropertySource {
    return { name, properties: properties.map((each) => (isEncrypted(each.text) ? this.#decrypt(each) : each)) };
  }

  #decrypt({ key, text: ciphertext, origin }: Property): Property {
    const known = this.#known.get(ciphertext);
    const { text } = known ?? { text: this.cipher?.decrypt(ciphertext) };
    if (!known) this.#known.set(ciphertext, { text });
    if (text !== undefined) return property(key, text, origin);
    const reason = this.cipher ? 'was not encrypted with a key that is set here' : 'is encrypted, and no key is set';
    if (!known)
      this.logger.warn({ key, origin, alias: /\{key:([^{}]{1,100})\}/.exec(ciphertext)?.[1] }, `A value ${reason}`);
    return property(`invalid.${key}`, '<n/a>', origin);
  }
}
