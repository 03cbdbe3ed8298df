import { isUtf8 } from 'node:buffer';
import { RollcallError } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { Placeholders, property } from '@rollcall/settings/sources';
import { getBOMEncoding } from 'whatwg-encoding';
import type { Environment } from '../environment';

interface Encoding {
  /** The media type of a file in it. */
  readonly type: string;
  decode(bytes: Buffer): string;
  /** Undefined if the text has a character that it lacks. */
  encode(text: string): Buffer | undefined;
}

const UTF_8: Encoding = { type: 'text/plain; charset=utf-8', decode: String, encode: (text) => Buffer.from(text) };
const UTF_16_LE: Encoding = {
  type: 'text/plain; charset=utf-16',
  decode: (bytes) => bytes.toString('utf16le'),
  encode: (text) => Buffer.from(text, 'utf16le'),
};
const UTF_16_BE: Encoding = {
  type: UTF_16_LE.type,
  decode: (bytes) => Buffer.from(bytes).swap16().toString('utf16le'),
  encode: (text) => Buffer.from(text, 'utf16le').swap16(),
};
/** It keeps every byte, so it also serves for the encodings that cannot be told from it, and it claims no charset. */
const LATIN_1: Encoding = {
  type: 'text/plain',
  decode: (bytes) => bytes.toString('latin1'),
  encode: (text) => (/[\u0100-\uffff]/.test(text) ? undefined : Buffer.from(text, 'latin1')),
};

/** Undefined for a file that is not text. */
export function encodingOf(bytes: Buffer): Encoding | undefined {
  const marked = bytes.length % 2 === 0 ? getBOMEncoding(bytes) : null;
  if (marked?.startsWith('UTF-16')) return marked === 'UTF-16LE' ? UTF_16_LE : UTF_16_BE;
  if (bytes.includes(0)) return undefined;
  return isUtf8(bytes) ? UTF_8 : LATIN_1;
}

/** Against the served values alone, as the server's own environment is not the caller's to read. It keeps its encoding. */
export function resolveFile(text: string, encoding: Encoding, path: string, { sources }: Environment): Buffer {
  const bytes = encoding.encode(
    new Placeholders(sources, { isServing: true }).valueOf(property('the file', text, path)),
  );
  if (bytes) return bytes;
  const problem = `${quote(path)} is not in UTF-8, and cannot hold the value of one of its placeholders; save it as UTF-8.`;
  throw new RollcallError('INVALID_SETTING', problem);
}
