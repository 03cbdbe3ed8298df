import { decodeApplications, RollcallError } from '@rollcall/core';
import { Fields, MAX_DOCUMENT_BYTES, parseDocument } from '@rollcall/core/codec';
import { instancesOf } from '@rollcall/core/model';
import { decodeText } from '@rollcall/core/text';
import { type Body, compacted } from '../http/pages';
import type { Entry } from '../leases/orders/order-book';
import type { Copy } from '../leases/replica';
import { readCopy, wireCopy } from '../replication/copy-codec';
import { readEntry } from '../replication/order-codec';
import { copyOfListed } from '../replication/peers/eureka-list';

// A stored format, which docs/internals/stored-formats.md describes: one JSON document, with a record on each line.

const FORMAT = 1;
const HEAD = `{"rollcallState":${FORMAT},"records":[`;
const TAIL = '\n]}\n';
/** It stands between the records and the orders, if there are any. */
const ORDERS = '\n],"orders":[';

export interface State {
  copies: Copy[];
  orders: Entry[];
}

/** Each line begins with the comma that parts it from the one before. */
export function* recordLines(copies: Iterable<Copy>): Generator<string> {
  for (const { app, id, state, goneMs } of copies) yield `,\n${JSON.stringify(wireCopy({ app, id, state, goneMs }))}`;
}

export function fileOf(lines: Body, orders: readonly Entry[]): Body {
  const ending = orders.length > 0 ? `${ORDERS}${orders.map((entry) => `\n${JSON.stringify(entry)}`).join()}` : '';
  const [first = Buffer.alloc(0), ...rest] = lines.filter(({ length }) => length > 0);
  return compacted([Buffer.from(HEAD), first.subarray(1), ...rest, Buffer.from(ending + TAIL)]);
}

/** Reads our own file, or a Eureka list in JSON or XML. Throws `NEWER_FORMAT` and `INVALID_DOCUMENT`. */
export function readState(bytes: Buffer, wallMs: number, onUnreadable: (error: unknown) => void): State {
  const isAsWritten =
    bytes.toString('latin1', 0, HEAD.length + 2) === `${HEAD}\n{` && bytes.subarray(-TAIL.length).toString() === TAIL;
  if (isAsWritten) {
    const [end, found] = [bytes.length - TAIL.length, bytes.lastIndexOf(ORDERS)];
    return {
      copies: Array.from(linesOf(bytes, HEAD.length, found < 0 ? end : found), readCopy),
      orders: found < 0 ? [] : Array.from(linesOf(bytes, found + ORDERS.length, end), readEntry),
    };
  }

  if (bytes.length > MAX_DOCUMENT_BYTES) throw invalid(`It is larger than ${MAX_DOCUMENT_BYTES} bytes.`);
  const text = decodeText(bytes).trim();
  if (text === '') return { copies: [], orders: [] };
  const version = /^\{\s*"rollcallState"\s*:\s*(\d{1,9})/.exec(text)?.[1];
  // A later format need not even be JSON.
  if (version !== undefined) requireKnown(Number(version));
  if (/^<(!doctype )?html/i.test(text)) throw invalid('It is a web page, and neither a state file nor a list.');
  const format = text.startsWith('<') ? 'xml' : 'json';
  const document = parseDocument(text, format);
  if (document.raw('rollcallState') !== undefined) return readRecords(document);
  if (document.raw('applications') === undefined)
    throw invalid('It is neither a state file nor a list from /eureka/apps.');
  const copies = instancesOf(decodeApplications(text, format, onUnreadable).applications)
    .filter(({ action }) => action !== 'DELETED')
    .map((instance) => copyOfListed(instance, wallMs));
  return { copies, orders: [] };
}

/** A line at a time, as the whole may be longer than a string can be. */
function* linesOf(bytes: Buffer, after: number, until: number): Generator<Fields> {
  for (let start = after + 1; start < until;) {
    const end = bytes.indexOf('\n', start);
    yield parseDocument(decodeText(bytes.subarray(start, end)).replace(/,$/, ''), 'json');
    start = end + 1;
  }
}

/** For a file that an editor has laid out anew. */
function readRecords(document: Fields): State {
  requireKnown(document.integer('rollcallState', 1, Number.MAX_SAFE_INTEGER) ?? FORMAT);
  if (!Array.isArray(document.raw('records'))) throw document.refuse('records', 'must be a list');
  const itemsOf = (key: string): Fields[] =>
    document.list(key).map((item, index) => new Fields(item, `${key}[${index}]`));
  return { copies: itemsOf('records').map(readCopy), orders: itemsOf('orders').map(readEntry) };
}

function requireKnown(version: number): void {
  if (version > FORMAT)
    throw new RollcallError('NEWER_FORMAT', `It has format ${version}, and this release reads format ${FORMAT}.`);
}

function invalid(message: string): RollcallError {
  return new RollcallError('INVALID_DOCUMENT', message);
}
