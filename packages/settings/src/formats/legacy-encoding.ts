import { isUtf8 } from 'node:buffer';
import { invalidAt } from '../property';

/** In Latin-1, such bytes stand singly or in pairs inside words. These encodings make runs of them, or whole words. */
const SIGNS = {
  'Shift-JIS': /(?:[\x82\x83\x88-\x9f][\x40-\x7e\x80-\xfc]){2}|\x82[\x9f-\xf1]/,
  'GBK, or a similar encoding': /[\xa1-\xfe]{4}|(?<![a-z\x80-\xff])[\xb0-\xf7][\xa1-\xfe](?![a-z\x80-\xff])/i,
};

/** Read as Latin-1, such text would come out garbled. In a comment that does no harm. */
export function rejectLegacyEncoding(bytes: Buffer, file: string, isYaml: boolean): void {
  if (isUtf8(bytes) || bytes.includes(0)) return;
  for (const [index, line] of bytes
    .toString('latin1')
    .split(/\r\n?|\n/)
    .entries()) {
    const text = line.replace(isYaml ? /(^|[ \t])#.*/s : /^[ \t]*[#!].*/s, '');
    // One stray byte leaves a line UTF-8, whose own sequences would pass for the signs.
    if (Buffer.from(text, 'latin1').toString().split('\ufffd', 3).length <= 2) continue;
    const encoding = Object.entries(SIGNS).find(([, sign]) => sign.test(text))?.[0];
    if (encoding)
      throw invalidAt(`${file}:${index + 1}`, `this text seems to be in ${encoding}; save the file as UTF-8.`);
  }
}
