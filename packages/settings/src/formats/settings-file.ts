import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { extname } from 'node:path';
import { codeOf, messageOf } from '@rollcall/core/errors';
import { decodeText } from '@rollcall/core/text';
import { atOnce, inSlices, type Pausable } from '@rollcall/core/time';
import { invalidAt, type Property } from '../sources/property';
import { parseProperties } from './properties';
import { parseXmlProperties } from './xml-properties';
import { parsingYaml } from './yaml';
import { continuationsOf } from './yaml-layout';

export const MAX_FILE_BYTES = 4 * 1024 * 1024;

/** Lowest priority first. */
export const EXTENSIONS = ['.yaml', '.yml', '.properties'];

/** The documents of a file, in the order written. `extension` says how to read one that has none of its own. */
export function readSettingsFile(file: string, extension?: string): Property[][] {
  return atOnce(parse(() => readBounded(file), file, extension));
}

/** The documents of files, by path. */
export type ParsedFiles = ReadonlyMap<string, Property[][]>;

/**
 * Parses files without holding up a running server, so that a load, which cannot pause, has little left to do. A broken
 * file is left out. A load that still wants it reads it again, and throws.
 */
export async function parseFiles(files: readonly string[]): Promise<ParsedFiles> {
  const parsed = new Map<string, Property[][]>();
  for (const file of files) {
    const documents = await inSlices(parse(() => readBounded(file), file)).catch(() => undefined);
    if (documents) parsed.set(file, documents);
  }
  return parsed;
}

/** The same, for a file that a config server has read. That also reads Java's XML properties. Undefined for XML of another kind. */
export function parseServedFile(bytes: Buffer, file: string, extension = extname(file)): Property[][] | undefined {
  if (extension.toLowerCase() !== '.xml') return atOnce(parse(() => bytes, file, extension));
  const declared = /^<\?xml[^>]*encoding=["']([\w-]+)/.exec(bytes.toString('latin1', 0, 200))?.[1];
  const properties = parseXmlProperties(
    readable(() => decodeText(bytes, declared), file),
    file,
  );
  return properties && [properties];
}

function readable<Result>(read: () => Result, file: string): Result {
  try {
    return read();
  } catch (error) {
    throw invalidAt(file, `this settings file cannot be read. ${messageOf(error)}`, error);
  }
}

function* parse(read: () => Buffer, file: string, written = extname(file)): Pausable<Property[][]> {
  const extension = written.toLowerCase();
  if (!EXTENSIONS.includes(extension)) throw invalidAt(file, 'a settings file must end in .yml, .yaml or .properties.');
  const bytes = readable(read, file);
  const isYaml = extension !== '.properties';
  // It is Java's rule that properties which are not UTF-8 are Latin-1.
  let text = readable(() => decodeText(bytes, isYaml || isUtf8(bytes) ? 'utf-8' : 'latin1'), file);
  if (text.includes('\0'))
    throw invalidAt(file, 'this settings file has zero bytes, as no text does; save it as UTF-8.');
  // A mark in the middle is left by joining files, and a final Ctrl-Z by DOS tools.
  text = text.replace(/\r\n?/g, '\n').replace(/^\ufeff/gm, '');
  if (text.endsWith('\x1a')) text = text.slice(0, -1);
  rejectNoBreakSpace(text, file, isYaml);
  return isYaml ? yield* parsingYaml(text, file) : parseProperties(text, file);
}

/** Reads up to the limit and no further, whatever kind of file it is. */
export function readBounded(file: string): Buffer {
  const buffer = Buffer.allocUnsafe(MAX_FILE_BYTES + 1);
  let size = 0;
  try {
    const descriptor = openSync(file, 'r');
    try {
      for (let count = 1; count > 0 && size < buffer.length; size += count) {
        count = readSync(descriptor, buffer, size, buffer.length - size, null);
      }
    } finally {
      closeSync(descriptor);
    }
  } catch (cause) {
    throw new Error(codeOf(cause) === 'ENOENT' ? 'It does not exist; check the path.' : `${messageOf(cause)}.`, {
      cause,
    });
  }
  if (size > MAX_FILE_BYTES) throw new Error(`It is larger than ${MAX_FILE_BYTES} bytes.`);
  return Buffer.from(buffer.subarray(0, size));
}

/** Text pasted from a web page may be indented with these. They become part of the key, which is then never found. */
function rejectNoBreakSpace(text: string, file: string, isYaml: boolean): void {
  if (!/[\u00a0\u200b]/.test(text)) return;
  const lines = text.split('\n');
  const continuations = isYaml ? continuationsOf(lines) : [];
  const index = lines.findIndex(
    (line, at) =>
      continuations[at]?.kind !== 'block' &&
      /^[ -]*(?:[\w.-]+ ?[:=]?)?[\u00a0\u200b]/.test(line) &&
      /^[^#!]*[:=]/.test(line),
  );
  if (index >= 0)
    throw invalidAt(`${file}:${index + 1}`, 'this line has a no-break or zero-width space; use plain spaces.');
}
