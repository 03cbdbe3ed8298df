import { isUtf8 } from 'node:buffer';
import { RollcallError } from '../reporting/errors';

/** What Windows puts at 0x80 to 0x9f, where Latin-1 has only control codes. Node.js 20's decoder lacks the table. */
const WINDOWS_1252 = '€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ';
const LATIN_1 = /^(iso[-_]?8859-1|latin-?1|windows-1252|cp1252)$/i;
/** ASCII, a sequence of UTF-8, or one byte. Those from 0xdc to 0xdf are Latin-1's Ü and ß far more often. */
const PIECES = /[^\x80-\xff]+|[\xc2-\xdb][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|./gs;

/**
 * Decodes bytes as people save them, without the byte-order mark. The first that applies wins: an encoding that the
 * bytes themselves show, the `declared` one, UTF-8, the `fallback`.
 */
export function decodeText(
  bytes: Buffer,
  { declared, fallback }: { declared?: string; fallback?: 'latin1' } = {},
): string {
  const known = sniff(bytes) ?? declared;
  const encoding = known ?? 'utf-8';
  if (LATIN_1.test(encoding)) return decodeLatin1(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    if (known === undefined && fallback) return decodeMixed(bytes);
    const problem = cause instanceof RangeError ? 'is in the unsupported encoding' : 'is not valid';
    throw new RollcallError('INVALID_DOCUMENT', `The text ${problem} ${encoding.toUpperCase()}; use UTF-8.`, { cause });
  }
}

function sniff(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 4);
  if (start === 'fffe0000' || start === '0000feff') return 'utf-32';
  if (start.startsWith('efbbbf')) return 'utf-8';
  // Without a mark, UTF-16 shows as a zero byte beside the first, ASCII, character.
  if (/^(fffe|(?!00)..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00(?!00)..)/.test(start)) return 'utf-16be';
  return undefined;
}

/** A Latin-1 line or character pasted into a UTF-8 file must not garble the rest. */
function decodeMixed(bytes: Buffer): string {
  return bytes.toString('latin1').replace(/[^\r\n]+/g, (raw) => {
    const line = Buffer.from(raw, 'latin1');
    if (isUtf8(line)) return line.toString();
    const pieces = (raw.match(PIECES) ?? []).map((piece) => Buffer.from(piece, 'latin1'));
    const strays = pieces.filter((piece) => !isUtf8(piece)).length;
    const sequences = pieces.filter((piece) => piece.length > 1 && (piece[0] ?? 0) > 0x7f && isUtf8(piece)).length;
    // In a line of Latin-1, two neighbours may be valid UTF-8 by chance.
    if (sequences < strays) return decodeLatin1(line);
    return pieces.map((piece) => (isUtf8(piece) ? piece.toString() : decodeLatin1(piece))).join('');
  });
}

function decodeLatin1(bytes: Buffer): string {
  return bytes.toString('latin1').replace(/[\u0080-\u009f]/g, (code) => WINDOWS_1252.charAt(code.charCodeAt(0) - 0x80));
}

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
