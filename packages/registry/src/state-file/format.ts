import { decodeApplications, RollcallError } from '@rollcall/core';
import { Fields, MAX_DOCUMENT_BYTES, parseDocument } from '@rollcall/core/codec';
import { instancesOf } from '@rollcall/core/model';
import { decodeText } from '@rollcall/core/text';
import { type Body, compacted } from '../http/pages';
import type { Copy } from '../leases/replica';
import { readCopy, wireCopy } from '../replication/copy-codec';
import { copyOfListed } from '../replication/peers/eureka-list';

// A stored format, which docs/internals/stored-formats.md describes: one JSON document, with a record on each line.

const FORMAT = 1;
const HEAD = `{"rollcallState":${FORMAT},"records":[`;
const TAIL = '\n]}\n';

/** Each line begins with the comma that parts it from the one before. */
export function* recordLines(copies: Iterable<Copy>): Generator<string> {
  for (const { app, id, state, goneMs } of copies) yield `,\n${JSON.stringify(wireCopy({ app, id, state, goneMs }))}`;
}

export function fileOf(lines: Body): Body {
  const [first = Buffer.alloc(0), ...rest] = lines.filter(({ length }) => length > 0);
  return compacted([Buffer.from(HEAD), first.subarray(1), ...rest, Buffer.from(TAIL)]);
}

/** Reads our own file, or a Eureka list in JSON or XML. Throws `NEWER_FORMAT` and `INVALID_DOCUMENT`. */
export function readState(bytes: Buffer, wallMs: number, onUnreadable: (error: unknown) => void): Copy[] {
  const isAsWritten =
    bytes.toString('latin1', 0, HEAD.length + 2) === `${HEAD}\n{` && bytes.subarray(-TAIL.length).toString() === TAIL;
  if (isAsWritten) return Array.from(linesOf(bytes), (line) => readCopy(parseDocument(line, 'json')));

  if (bytes.length > MAX_DOCUMENT_BYTES) throw invalid(`It is larger than ${MAX_DOCUMENT_BYTES} bytes.`);
  const text = decodeText(bytes).trim();
  if (text === '') return [];
  const version = /^\{\s*"rollcallState"\s*:\s*(\d{1,9})/.exec(text)?.[1];
  // A later format need not even be JSON.
  if (version !== undefined) requireKnown(Number(version));
  if (/^<(!doctype )?html/i.test(text)) throw invalid('It is a web page, and neither a state file nor a list.');
  const format = text.startsWith('<') ? 'xml' : 'json';
  const document = parseDocument(text, format);
  if (document.raw('rollcallState') !== undefined) return readRecords(document);
  if (document.raw('applications') === undefined)
    throw invalid('It is neither a state file nor a list from /eureka/apps.');
  return instancesOf(decodeApplications(text, format, onUnreadable).applications)
    .filter(({ action }) => action !== 'DELETED')
    .map((instance) => copyOfListed(instance, wallMs));
}

/** A line at a time, as the whole may be longer than a string can be. */
function* linesOf(bytes: Buffer): Generator<string> {
  for (let start = HEAD.length + 1; start < bytes.length - TAIL.length;) {
    const end = bytes.indexOf('\n', start);
    yield decodeText(bytes.subarray(start, end)).replace(/,$/, '');
    start = end + 1;
  }
}

/** For a file that an editor has laid out anew. */
function readRecords(document: Fields): Copy[] {
  requireKnown(document.integer('rollcallState', 1, Number.MAX_SAFE_INTEGER) ?? FORMAT);
  if (!Array.isArray(document.raw('records'))) throw document.refuse('records', 'must be a list');
  return document.list('records').map((item, index) => readCopy(new Fields(item, `records[${index}]`)));
}

function requireKnown(version: number): void {
  if (version > FORMAT)
    throw new RollcallError('NEWER_FORMAT', `It has format ${version}, and this release reads format ${FORMAT}.`);
}

function invalid(message: string): RollcallError {
  return new RollcallError('INVALID_DOCUMENT', message);
}
