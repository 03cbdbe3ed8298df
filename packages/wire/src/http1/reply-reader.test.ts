// Whatever we accept of a service's bytes, node:http must accept with the same status, headers, body, trailers and end.
import { request } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { everySplit, inPieces, oddReply } from '@rollcall/testing/odd-messages';
import { CASES, expectSame, MemorySocket, shareAccepted } from '../../testing/fuzzing';
import { headersFrom } from '../messages/raw-headers';
import { ReplyFlaw } from './reply-head';
import { ReplyReader } from './reply-reader';

const OK = 'HTTP/1.1 200 OK\r\n';
/** As on a real connection, each piece takes the place of the last. */
const shared = Buffer.alloc(128 * 1024);

/** `size` counts the pieces' bytes up to the one that ended the reply. */
function readByUs(pieces: string[], method = 'GET') {
  const reader = new ReplyReader(method === 'HEAD');
  const body: Buffer[] = [];
  let size = 0;
  try {
    for (const piece of pieces) {
      if (!reader.isComplete) size += piece.length;
      body.push(reader.read(shared.subarray(0, shared.write(piece, 'latin1'))) ?? Buffer.alloc(0));
    }
  } catch (error) {
    if (error instanceof ReplyFlaw) return undefined;
    throw error;
  }
  const endsWithConnection = !reader.isComplete;
  reader.finish();
  if (!reader.isComplete) return undefined;
  const { head, trailers = {}, leavesConnectionClean } = reader;
  const reply = { status: head.status, headers: head.headers, body: Buffer.concat(body).toString('latin1'), trailers };
  return { reply, leavesConnectionClean, endsWithConnection, size };
}

/** Undefined unless the reply ends just with the last byte, or with the connection after it. */
async function readByNode(text: string, method: string, endsWithConnection: boolean) {
  const socket = new MemorySocket();
  let [response, body] = [undefined, ''];
  request({ method, createConnection: () => socket })
    .on('response', (given) => (response = given).on('data', (bytes) => (body += bytes.toString('latin1'))))
    .on('error', () => undefined)
    .end();
  socket.give(endsWithConnection ? text : text.slice(0, -1));
  await nextTurn();
  if (response?.complete) return undefined;
  socket.push(endsWithConnection ? null : Buffer.from(text.slice(-1), 'latin1'));
  await nextTurn();
  if (!response?.complete) return undefined;
  const [headers, trailers] = [response.rawHeaders, response.rawTrailers].map(headersFrom);
  return { status: response.statusCode, headers, body, trailers };
}

it(`agrees with node:http on what it accepts of ${CASES} odd replies, however they are split`, async () => {
  const share = await shareAccepted(async (random, isThorough) => {
    const [text, method] = [oddReply(random), random() < 0.1 ? 'HEAD' : 'GET'];
    const ours = readByUs([...text], method);
    for (const pieces of [inPieces(text, random), ...(isThorough ? everySplit(text) : [])]) {
      const again = readByUs(pieces, method);
      expectSame(pieces, [again?.reply, again?.leavesConnectionClean], [ours?.reply, ours?.leavesConnectionClean]);
    }
    if (!ours) return false;
    if (ours.leavesConnectionClean) expectSame(text, ours.size, text.length);
    expectSame([method, text], ours.reply, await readByNode(text.slice(0, ours.size), method, ours.endsWithConnection));
    return true;
  });
  expect(share).toBeGreaterThan(0.4);
});

it.each([
  [`${OK}content-length: 2\r\n\r\nok`, 'GET', true],
  [`${OK}transfer-encoding: chunked\r\n\r\n2\r\nok\r\n0\r\nx-sum: 1\r\n\r\n`, 'GET', true],
  [`HTTP/1.1 103 Hints\r\n\r\nHTTP/1.1 100 Continue\r\n\r\n${OK}content-length: 0\r\n\r\n`, 'GET', true],
  ['HTTP/1.1 304 Same\r\n\r\n', 'GET', true],
  ['HTTP/1.0 200 OK\r\nconnection: keep-alive\r\ncontent-length: 0\r\n\r\n', 'GET', true],
  ['HTTP/1.0 200 OK\r\ncontent-length: 0\r\n\r\n', 'GET', false],
  [`${OK}connection: x-a, Close\r\ncontent-length: 0\r\n\r\n`, 'GET', false],
  [`${OK}content-length: 2\r\n\r\nok!`, 'GET', false],
  [`${OK}\r\nto the end`, 'GET', false],
  ['HTTP/1.1 204 None\r\ncontent-length: 2\r\n\r\n', 'GET', false],
  [`${OK}content-length: 2\r\n\r\n`, 'HEAD', false],
])('after %j to a %s, takes the connection to be clean: %s', (text, method, isClean) => {
  expect(readByUs([text], method).leavesConnectionClean).toBe(isClean);
});

it.each([
  ['SSH-2.0', 'it does not begin with HTTP/1.1'],
  ['HTTP/1.1 200 OK\ncontent-length: 0\n\n', 'a line ends without CR'],
  [`${OK}transfer-encoding: chunked\r\n\r\n2\r\nokay`, 'its chunks are malformed'],
  [`${OK}transfer-encoding: chunked\r\n\r\n${'0'.repeat(2_000)}`, 'its chunks are malformed'],
  [`${OK}x-a: ${'a'.repeat(65_536)}`, 'Headers overflow'],
])('does not wait for the end of reply %#, which can have none', (text, flaw) => {
  expect(() => new ReplyReader(false).read(Buffer.from(text))).toThrow(flaw);
});
