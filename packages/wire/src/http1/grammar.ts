// HTTP/1.1's header lines (RFC 9112, 5). All text is latin1, so a character is a byte.
import type { OutgoingHttpHeaders } from 'node:http';

export const CRLF = '\r\n';
export const HEAD_END = '\r\n\r\n';
export const TOKEN = "[!#$%&'*+.^_`|~0-9A-Za-z-]+";
export const TEXT = '[\\t\\x20-\\x7e\\x80-\\xff]*';
export const HEADER_LINES = `(?:${TOKEN}:${TEXT}\\r\\n)*`;
/** Few enough digits to be exact as a number. */
export const LENGTH = /^\d{1,15}$/;

const IS_TOKEN = new RegExp(`^${TOKEN}$`);

export function isToken(text: string): boolean {
  return IS_TOKEN.test(text);
}

/** Names and values in turn, from lines that have matched `HEADER_LINES` and are followed by an empty one. */
export function splitHeaderLines(text: string, from: number): string[] {
  const raw: string[] = [];
  for (let start = from; start < text.length - CRLF.length;) {
    const colon = text.indexOf(':', start);
    const lineEnd = text.indexOf('\r', colon);
    let first = colon + 1;
    let end = lineEnd;
    while (isBlank(text.charCodeAt(first))) first++;
    while (end > first && isBlank(text.charCodeAt(end - 1))) end--;
    raw.push(text.slice(start, colon), text.slice(first, end));
    start = lineEnd + CRLF.length;
  }
  return raw;
}

function isBlank(code: number): boolean {
  return code === 0x20 || code === 0x09;
}

/** Whether a list such as `Connection` has the word, which is given in lower case. */
export function lists(value: OutgoingHttpHeaders[string], word: string): boolean {
  if (value === undefined) return false;
  const text = String(value).toLowerCase();
  return text === word || (text.includes(word) && text.split(',').some((item) => item.trim() === word));
}
