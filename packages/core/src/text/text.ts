/** Text that is not valid percent-encoding, such as `50%off`, was meant as it stands. */
export function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export function escapeRegex(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/** Whether a name fits a pattern in which `*` stands for anything. No expression is used, as that could take long. */
export function matchesWildcards(pattern: string, text: string): boolean {
  const [first = '', ...pieces] = pattern.split('*');
  const last = pieces.pop();
  if (last === undefined) return text === first;
  if (!text.startsWith(first)) return false;
  let position = first.length;
  for (const piece of pieces) {
    const found = text.indexOf(piece, position);
    if (found < 0) return false;
    position = found + piece.length;
  }
  return text.length - last.length >= position && text.endsWith(last);
}

/** The items of a comma-separated list, trimmed, without the empty ones. */
export function commaItems(list: string): string[] {
  return list
    .split(',')
    .map((item) => item.trim())
    .filter((item) => item !== '');
}

/** Whether the value of a header, a parameter or a field with this name should be kept from people's eyes. */
export function suggestsSecret(name: string): boolean {
  return /auth|cookie|token|secret|passw|pwd|passphrase|credential|session|signature|key$/i.test(name);
}
