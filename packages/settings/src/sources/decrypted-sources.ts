import { messageOf, orUndefined } from '@rollcall/core/errors';
import { Placeholders } from './placeholders';
import { CIPHER_MARK, type Property, type Source } from './property';

export interface Decrypter {
  /** Undefined if its key did not encrypt the text. */
  decrypt(ciphertext: string): string | undefined;
}

function mayBeEncrypted({ text }: Property): boolean {
  return text.includes(CIPHER_MARK);
}

export function hasEncrypted({ properties }: Source): boolean {
  return properties.some(mayBeEncrypted);
}

/** With each `{cipher}` value in plain text, or marked with the reason why not. That matters only if it is read. */
export function decryptedSources(sources: readonly Source[], makeCipher: () => Decrypter | undefined): Source[] {
  let cipher: Decrypter | undefined;
  let reason: string;
  try {
    cipher = makeCipher();
    reason = cipher ? 'it was not encrypted with a key that is set here' : 'neither encrypt.key nor a key store is set';
  } catch (error) {
    reason = `the key cannot be used (${messageOf(error).replace(/\.$/, '')})`;
  }
  const placeholders = new Placeholders(sources);
  const decrypted = (property: Property): Property => {
    // A placeholder that cannot be resolved is reported if the key is ever read.
    const ciphertext = mayBeEncrypted(property) ? orUndefined(() => placeholders.valueOf(property)) : undefined;
    if (!ciphertext?.startsWith(CIPHER_MARK)) return property;
    const text = cipher?.decrypt(ciphertext);
    return text === undefined
      ? { ...property, text: ciphertext, cipherProblem: `cannot be decrypted, as ${reason}` }
      : { ...property, text, isDecrypted: true };
  };
  return sources.map((source) =>
    hasEncrypted(source) ? { ...source, properties: source.properties.map(decrypted) } : source,
  );
}
