import { closeSync, openSync, readSync } from 'node:fs';
import { extname } from 'node:path';
import { codeOf, decodeText, messageOf } from '@rollcall/core/internal';
import { invalidAt, type Property } from '../property';
import { rejectLegacyEncoding } from './legacy-encoding';
import { parseProperties } from './properties';
import { atOnce, inSlices, type Pausable } from './slices';
import { parseXmlProperties } from './xml-properties';
import { parsingYaml } from './yaml';
import { continuationsOf } from './yaml-layout';

export const MAX_FILE_BYTES = 4 * 1024 * 1024;

/** Lowest priority first. */
export const EXTENSIONS = ['.yaml', '.yml', '.properties'];

/** What `withFilesParsed` has made of each file. It is empty outside that function's callback. */
let parsedAhead = new Map<string, () => Property[][]>();

/** The documents of a file, in the order written. `extension` says how to read one that has none of its own. */
export function readSettingsFile(file: string, extension?: string): Property[][] {
  const ahead = extension === undefined ? parsedAhead.get(file) : undefined;
  return ahead ? ahead() : atOnce(parse(() => readBounded(file), file, extension));
}

/** Parses the files without holding up a running server, so that `load`, which cannot pause, has little left to do. */
export async function withFilesParsed<Result>(files: readonly string[], load: () => Result): Promise<Result> {
  const outcomes = new Map<string, () => Property[][]>();
  for (const file of files) {
    try {
      const documents = await inSlices(parse(() => readBounded(file), file));
      outcomes.set(file, () => documents);
    } catch (error) {
      // It counts only if the file is still wanted.
      outcomes.set(file, () => {
        throw error;
      });
    }
  }
  parsedAhead = outcomes;
  try {
    return load();
  } finally {
    parsedAhead = new Map();
  }
}

/** The same, for a file that a config server has read. That also reads Java's XML properties. Undefined for XML of another kind. */
export function parseServedFile(bytes: Buffer, file: string, extension = extname(file)): Property[][] | undefined {
  if (extension.toLowerCase() !== '.xml') return atOnce(parse(() => bytes, file, extension));
  const declared = /^<\?xml[^>]*encoding=["']([\w-]+)/.exec(bytes.toString('latin1', 0, 200))?.[1];
  const properties = parseXmlProperties(
    readable(() => decodeText(bytes, { declared, fallback: 'latin1' }), file),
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
  let text = readable(() => decodeText(bytes, { fallback: 'latin1' }), file);
  // A mark in the middle is left by joining files, and a final Ctrl-Z by DOS tools.
  text = text.replace(/\r\n?/g, '\n').replace(/^\ufeff/gm, '');
  if (text.endsWith('\x1a')) text = text.slice(0, -1);
  const isYaml = extension !== '.properties';
  rejectLegacyEncoding(bytes, file, isYaml);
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
