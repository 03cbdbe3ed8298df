/** `<algorithm> <base64>`, from the key alone or a whole line of `known_hosts`. A key begins with its algorithm's name. */
export function hostKeyLine(written: string): string | undefined {
  const [key = ''] = /(?<!\S)AAAA[\w+/]{4,}=*/.exec(written) ?? [];
  const bytes = Buffer.from(key, 'base64');
  const algorithm = key && bytes.toString('latin1', 4, 4 + bytes.readUInt32BE());
  return /^[\w@.-]+$/.test(algorithm) ? `${algorithm} ${key}` : undefined;
}

/** ssh itself would only say that permission is denied. */
export function flawOfPrivateKey(text: string, passphrase?: string): string | undefined {
  if (!text.includes('PRIVATE KEY-----')) return "is no private key; give the key's text, and not its path";
  const [, body = ''] = /-----BEGIN OPENSSH PRIVATE KEY-----([^-]*)/.exec(text) ?? [];
  const isLocked = text.includes('ENCRYPTED') || Buffer.from(body.replace(/\\[nr]/g, ''), 'base64').includes('bcrypt');
  return isLocked && passphrase === undefined
    ? 'has a passphrase; set that in the key passphrase beside it'
    : undefined;
}
