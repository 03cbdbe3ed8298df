import { once } from 'node:events';
import { constants } from 'node:http2';
import { connect } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { Breakers } from '@rollcall/breaker';
import { defer } from '@rollcall/testing/cleanup';
import { certificate } from '@rollcall/testing/files';
import { instanceAt } from '@rollcall/testing/fixtures';
import { ECHO_ROUTE } from '@rollcall/testing/grpc';
import { exchange, http2Session, serveHttp2 } from '@rollcall/testing/http2';
import { echo, serve } from '@rollcall/testing/sockets';
import { deferred, eventually } from '@rollcall/testing/time';
import { gatewayTo } from '../../testing/gateway';
import { createGateway, type GatewayOptions } from '..';

const GRPC = { 'content-type': 'application/grpc' };
const CALL = { ':method': 'POST', ':path': '/test.Echo/Both', ...GRPC };

/** The service and the caller speak bare HTTP/2, so that each does just what the test says. */
async function setUp(onStream, options: GatewayOptions = {}) {
  const made = await gatewayTo(echo, { routes: [ECHO_ROUTE], ...options }, true);
  const service = await serveHttp2(onStream);
  made.discovery.set(instanceAt('echo', service.port));
  const session = http2Session(made.url);
  const ask = (more = {}) => exchange(session, { ...CALL, ...more }, '?');
  return { ...made, ask };
}

const statusOf = ({ headers, trailers }) => Number(headers['grpc-status'] ?? trailers['grpc-status']);

describe.each(['before', 'after'])("a service that breaks a call off %s its reply's headers", (when) => {
  async function askAndThen(breakOff, options?: GatewayOptions) {
    const taken = deferred();
    const made = await setUp((stream) => {
      if (when === 'after') stream.respond(GRPC, { waitForTrailers: true });
      // Node.js holds back a CANCEL that is sent while it reads.
      stream.resume().on('end', () => setImmediate(taken.resolve, stream));
    }, options);
    const asking = made.ask();
    const [stream] = await Promise.all([taken.promise, when === 'after' && once(asking.stream, 'response')]);
    breakOff(stream);
    return statusOf(await asking);
  }

  it.each([
    ['NO_ERROR', 13],
    ['PROTOCOL_ERROR', 13],
    ['INTERNAL_ERROR', 13],
    ['FLOW_CONTROL_ERROR', 13],
    ['SETTINGS_TIMEOUT', 13],
    ['FRAME_SIZE_ERROR', 13],
    ['CANCEL', 1],
    ['COMPRESSION_ERROR', 13],
    ['CONNECT_ERROR', 13],
    ['ENHANCE_YOUR_CALM', 8],
    ['INADEQUATE_SECURITY', 7],
  ])('with %s gives the status %i', async (name, expected) => {
    const code = constants[`NGHTTP2_${name}`];
    const status = await askAndThen((stream) => (code === 0 ? stream.destroy() : stream.close(code)));
    expect(status).toBe(expected);
  });

  it('gives that status though a fallback answers in HTTP', async () => {
    const fallbacks = { echo: { status: 200, headers: {}, body: 'Later.' } };
    expect(await askAndThen((stream) => stream.close(constants.NGHTTP2_CANCEL), { fallbacks })).toBe(1);
  });

  it.each([
    ['closes', ({ session }) => session.destroy()],
    ['ends for an error', ({ session, id }) => session.goaway(constants.NGHTTP2_INTERNAL_ERROR, id)],
    ['ends for too many pings', ({ session, id }) => session.goaway(constants.NGHTTP2_ENHANCE_YOUR_CALM, id)],
  ])('gives UNAVAILABLE when its whole connection %s', async (_how, breakOff) => {
    expect(await askAndThen(breakOff)).toBe(14);
  });
});

it('gives UNAVAILABLE for a call that the service keeps refusing', async () => {
  const { ask } = await setUp((stream) => stream.close(constants.NGHTTP2_REFUSED_STREAM));
  expect(statusOf(await ask())).toBe(14);
});

it.each([
  ['a reset', (stream) => stream.close(constants.NGHTTP2_CANCEL)],
  ['UNKNOWN', (stream) => stream.respond({ ...GRPC, 'grpc-status': '2' }, { endStream: true })],
  [
    'a reset after its headers',
    (stream) => {
      stream.respond(GRPC, { waitForTrailers: true });
      stream.close(constants.NGHTTP2_CANCEL);
    },
  ],
])("counts nothing against a service that meets the deadline with %s before the gateway's timer", async (_how, end) => {
  const breakers = new Breakers({ commands: { default: { volumeThreshold: 1 } } });
  // The clock jumps past each deadline, and the timers stay behind.
  const realNow = performance.now.bind(performance);
  let aheadMs = 0;
  const clock = jest.spyOn(performance, 'now').mockImplementation(() => realNow() + aheadMs);
  defer(() => clock.mockRestore());
  const { ask, logger } = await setUp((stream) => ((aheadMs += 20_000), end(stream)), { breakers });
  for (let turn = 0; turn < 10; turn++) expect(statusOf(await ask({ 'grpc-timeout': '20S' }))).toBe(4);
  expect(breakers.snapshot().commands).toMatchObject([{ state: 'closed', active: 0, health: { errors: 0 } }]);
  expect(logger.said('warn')).toEqual([]);
});

it('never ends a connection for an error because its caller resets calls that the service has ended', async () => {
  const { url, logger } = await setUp((stream) => {
    stream.respond({ ...GRPC, 'grpc-status': '0' }, { endStream: true });
  });
  const goAways = [];
  const open = () => http2Session(url).on('goaway', (code) => goAways.push(code));
  let session = open();
  const caller = async () => {
    for (let turn = 0; turn < 100; turn++) {
      if (session.closed || session.destroyed) session = open();
      const stream = session.request(CALL).on('error', () => undefined);
      await new Promise((resolve) => stream.on('response', () => stream.destroy()).on('close', resolve));
    }
  };
  await Promise.all(Array.from({ length: 20 }, caller));
  expect([goAways.filter((code) => code !== 0), logger.said('warn')]).toEqual([[], []]);
});

const [HEADERS, RST_STREAM, SETTINGS, PING, GOAWAY] = [1, 3, 4, 6, 7];

function frame(type: number, flags: number, id: number, payload = Buffer.alloc(0)): Buffer {
  const head = Buffer.from([0, 0, payload.length, type, flags, 0, 0, 0, 0]);
  head.writeUInt32BE(id, 5);
  return Buffer.concat([head, payload]);
}

/** A whole GET whose path is its stream's id, in HPACK. */
function get(id: number): Buffer {
  const path = `/${id}`;
  return frame(HEADERS, 5, id, Buffer.from([0x82, 0x86, 1, 1, 97, 4, path.length, ...Buffer.from(path)]));
}

function lastTakenIdIn(bytes: Buffer): number | undefined {
  for (let at = 0; at + 13 <= bytes.length; at += 9 + bytes.readUIntBE(at, 3))
    if (bytes[at + 3] === GOAWAY) return bytes.readUInt32BE(at + 9);
}

it.each(['without', 'with'])(
  'ends a flood of resets of a closed stream, and begins no request that its GOAWAY disowns, %s TLS',
  async (how) => {
    const begun: number[] = [];
    const run = ({ request }) => void begun.push(Number(request.path.slice(1)));
    const gateway = createGateway({ filters: [{ name: 'note', type: 'pre', run }] });
    defer(() => gateway.stop());
    const tls = how === 'with' ? await certificate('front') : undefined;
    const { server, port } = await serve(gateway.handle, { tls });
    gateway.attach(server, { http2: true });
    const address = { host: '127.0.0.1', port };
    const socket = tls ? connectTls({ ...address, ca: tls.cert, ALPNProtocols: ['h2'] }) : connect(address);
    defer(() => void socket.destroy());
    let heard = Buffer.alloc(0);
    socket.on('error', () => undefined).on('data', (chunk) => (heard = Buffer.concat([heard, chunk])));
    socket.write(Buffer.concat([Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'), frame(SETTINGS, 0, 0), get(1)]));
    await eventually(() => expect(begun).toEqual([1]));
    // The answers to the pings keep the gateway writing, so that its GOAWAY has to wait.
    const resets = [frame(PING, 0, 0, Buffer.alloc(8)), ...Array(400).fill(frame(RST_STREAM, 0, 1, Buffer.alloc(4)))];
    const padding = Buffer.concat(Array(100).fill(frame(0xf0, 0, 0, Buffer.alloc(100))));
    socket.write(
      Buffer.concat(Array.from({ length: 400 }, (_, turn) => [...resets, padding, get(3 + 2 * turn)]).flat()),
    );
    await eventually(() => expect(lastTakenIdIn(heard)).toBeDefined());
    expect(begun.filter((id) => id > lastTakenIdIn(heard))).toEqual([]);
  },
);
