import { isUtf8 } from 'node:buffer';
import { decode, labelToName } from 'whatwg-encoding';
import { quote, RollcallError } from '../errors';

/** Turns bytes into text, by their byte-order mark or else by the charset. Throws `INVALID_DOCUMENT`. */
export function decodeText(bytes: Uint8Array, charset = 'utf-8'): string {
  const encoding = labelToName(charset);
  if (!encoding) throw new RollcallError('INVALID_DOCUMENT', `The charset ${quote(charset)} is not known; use UTF-8.`);
  const text = decode(bytes, encoding);
  // The library writes this character for what it cannot read. Valid UTF-8 may hold it too.
  if (text.includes('\ufffd') && !isUtf8(bytes))
    throw new RollcallError('INVALID_DOCUMENT', `The text is not valid ${encoding}; save it as UTF-8.`);
  return text;
}
