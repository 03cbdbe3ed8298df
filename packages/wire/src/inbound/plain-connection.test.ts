// Whatever we accept of a caller's bytes, node:http must accept with the same method, target, headers, body and end.
import { createServer, type IncomingMessage } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { everySplit, inPieces, oddRequests } from '@rollcall/testing/odd-messages';
import { CASES, expectSame, MemorySocket, shareAccepted } from '../../testing/fuzzing';
import { PlainConnection } from './plain-connection';

const LIMITS = { maxHeaderBytes: 16_384, greetingMs: 60_000, idleMs: 60_000 };
/** node:http must find it just where we have stopped. */
const NEXT = 'GET /next HTTP/1.0\r\n\r\n';

type Socket = MemorySocket & { requests: ReturnType<typeof noted>[] };

function noted(request: IncomingMessage, isUpgrade = false) {
  const { method, url, headers, rawHeaders, httpVersion } = request;
  const seen = { method, url, headers, rawHeaders, httpVersion, isUpgrade, body: '', isWhole: isUpgrade };
  request.on('data', (bytes) => (seen.body += bytes.toString('latin1'))).on('end', () => (seen.isWhole = true));
  return seen;
}

const server = createServer((request) => request.socket.requests.push(noted(request)))
  .on('upgrade', (request, socket: Socket) => socket.requests.push(noted(request, true)))
  .on('clientError', () => undefined);

async function readByNode(text: string) {
  const socket = Object.assign(new MemorySocket(), { requests: [] });
  server.emit('connection', socket.give(text));
  await nextTurn();
  const requests = socket.requests.map((each) => ({ ...each }));
  socket.destroy();
  return requests;
}

/** `rest` is what was handed over to node:http. */
async function readByUs(pieces: string[]) {
  const socket = new MemorySocket();
  const requests: Socket['requests'] = [];
  let rest: string | undefined;
  const accept = (caller) => {
    requests.push(noted(caller.incoming, caller.kind === 'websocket'));
    caller.incoming.on('end', () => caller.send({ status: 204 }, {}));
  };
  const owner = { accept, readerTimeoutMs: () => 60_000, forget: () => undefined };
  new PlainConnection(socket.give(...pieces), LIMITS, owner, () => (rest = socket.read().toString('latin1')));
  await nextTurn();
  const read = { requests: requests.map((each) => ({ ...each })), rest };
  socket.destroy();
  return read;
}

async function check(pieces: string[]): Promise<boolean> {
  const text = pieces.join('');
  const { requests, rest } = await readByUs(pieces);
  if (rest !== undefined) expectSame(pieces, text.slice(-rest.length), rest);
  if (requests.length === 0) return false;
  const theirs = await readByNode(rest === undefined ? text : text.slice(0, -rest.length) + NEXT);
  if (rest !== undefined) expectSame(pieces, '/next', theirs.pop()?.url);
  expectSame(pieces, requests, theirs.slice(0, rest === undefined ? requests.length : undefined));
  return true;
}

it(`agrees with node:http on what it accepts of ${CASES} odd streams of requests, however they are split`, async () => {
  const share = await shareAccepted(async (random, isThorough) => {
    const text = oddRequests(random);
    if (isThorough) await Promise.all([[...text], ...everySplit(text)].map(check));
    return check(inPieces(text, random));
  });
  expect(share).toBeGreaterThan(0.4);
});

it('reads a plain request itself, wherever it is split', async () => {
  for (const pieces of everySplit('PUT /a HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\nhi'))
    expect(await readByUs(pieces)).toMatchObject({ requests: [{ url: '/a', body: 'hi' }], rest: undefined });
});

it.each([
  'GET / HTTP/1.0\r\nHost: a',
  'TRACE / HTTP/1.1\r\nHost: a',
  'GET http://a/ HTTP/1.1\r\nHost: a',
  'GET / HTTP/1.1',
  'GET / HTTP/1.1\r\nHost: a\r\nHost: a',
  'GET / HTTP/1.1\r\nHost: a\r\nUpgrade: h2c\r\nConnection: Upgrade',
  'PUT / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked',
  'PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\nExpect: 100-continue',
  'PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: +1',
  `GET / HTTP/1.1\r\nHost: a\r\nx-a: ${'a'.repeat(LIMITS.maxHeaderBytes)}`,
])('leaves request %# to node:http, untouched', async (head) => {
  expect(await readByUs([`${head}\r\n\r\n`])).toEqual({ requests: [], rest: `${head}\r\n\r\n` });
});
