import { Placeholders } from './placeholders';
import { CIPHER_MARK, invalidProperty, type Property, type Source } from './property';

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

/** With each `{cipher}` value in plain text. One that the key does not fit stays as it is, and gets a warning. */
export function decryptedSources(
  sources: readonly Source[],
  cipher: Decrypter,
  warn: (text: string) => void,
): Source[] {
  const placeholders = new Placeholders(sources);
  const decrypted = (property: Property): Property => {
    const ciphertext = mayBeEncrypted(property) ? resolved(placeholders, property) : undefined;
    if (!ciphertext?.startsWith(CIPHER_MARK)) return property;
    const text = cipher.decrypt(ciphertext);
    if (text !== undefined) return { ...property, text, isDecrypted: true };
    warn(invalidProperty(property, 'was not encrypted with a key that is set here').message);
    return property;
  };
  return sources.map((source) =>
    hasEncrypted(source) ? { ...source, properties: source.properties.map(decrypted) } : source,
  );
}

function resolved(placeholders: Placeholders, property: Property): string | undefined {
  try {
    return placeholders.valueOf(property);
  } catch {
    // That is reported if the key is ever read.
    return undefined;
  }
}
