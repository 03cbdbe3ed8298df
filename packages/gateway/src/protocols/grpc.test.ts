import { once } from 'node:events';
import { Breakers } from '@rollcall/breaker';
import { instanceAt } from '@rollcall/testing/fixtures';
import { ECHO_ROUTE, grpcClient, grpcMetadata, serveGrpc } from '@rollcall/testing/grpc';
import { exchange, http2Session } from '@rollcall/testing/http2';
import { echo, freePort } from '@rollcall/testing/sockets';
import { deferred, eventually } from '@rollcall/testing/time';
import { Registry } from 'prom-client';
import { gatewayTo } from '../../testing/gateway';
import type { GatewayOptions } from '../plan/options';
import { GatewayError } from '../request/problem';

const PIECE = 'x'.repeat(64 * 1024);
const named = (name: string) => ({ one: (_call, done) => done(null, name) });

async function setUp(services: object[], options: GatewayOptions = {}) {
  const made = await gatewayTo(echo, { routes: [ECHO_ROUTE], ...options }, true);
  const servers = await Promise.all(services.map((handlers) => serveGrpc(handlers as never)));
  made.discovery.set(...servers.map(({ port }) => instanceAt('echo', port)));
  return { ...made, servers, client: grpcClient(made.url) };
}

it('carries all four kinds of call', async () => {
  const { client } = await setUp([
    {
      one: ({ request }, done) => done(null, request.toUpperCase()),
      up: async (call, done) => done(null, (await call.toArray()).join('+')),
      down: (call) => ([...call.request].forEach((letter) => call.write(letter)), call.end()),
      both: (call) => call.on('data', (text) => call.write(`re ${text}`)).on('end', () => call.end()),
    },
  ]);
  expect(await client.ask('a')).toBe('A');
  expect(await client.ask(PIECE.repeat(40))).toHaveLength(40 * PIECE.length);
  expect(await client.down('abc').toArray()).toEqual(['a', 'b', 'c']);
  const joined = deferred();
  const up = client.up((error, text) => joined.resolve(error ?? text));
  up.write('a');
  up.end('b');
  expect(await joined.promise).toBe('a+b');
  const both = client.both();
  for (const text of ['1', '2']) {
    both.write(text);
    expect(await once(both, 'data')).toEqual([`re ${text}`]);
  }
  expect(await once(both.end(), 'status')).toMatchObject([{ code: 0 }]);
});

it('balances each call of one connection, and finds the port that a Spring service names', async () => {
  const { client, servers, discovery, front } = await setUp([named('a'), named('b')]);
  const metadata = { gRPC_port: String(servers[1].port) };
  discovery.set(instanceAt('echo', servers[0].port), instanceAt('echo', await freePort(), { metadata }));
  const answers = [];
  for (let turn = 0; turn < 6; turn++) answers.push(await client.ask('?'));
  expect([answers.sort().join(''), front.sockets.size]).toEqual(['aaabbb', 1]);
});

it("passes metadata, trailers and the service's own status, and reports that status", async () => {
  const metrics = new Registry();
  const one = (call, done) => {
    call.sendMetadata(grpcMetadata(['seen-bin', call.metadata.get('key-bin')[0]]));
    done({ code: 5, details: 'no süch order', metadata: grpcMetadata(['why', 'gone']) });
  };
  const { client, logger } = await setUp([{ one }], { metrics });
  const failed = deferred();
  const call = client.one('?', grpcMetadata(['key-bin', Buffer.from([0, 255])]), failed.resolve);
  expect((await once(call, 'metadata'))[0].get('seen-bin')).toEqual([Buffer.from([0, 255])]);
  const { code, details, metadata } = await failed.promise;
  expect([code, details, metadata.get('why')]).toEqual([5, 'no süch order', ['gone']]);
  await eventually(() => expect(logger.lines).toMatchObject([{ fields: { status: 404, grpcStatus: 5 } }]));
  expect(await metrics.metrics()).toContain('seconds_count{route="echo",status="404"} 1');
});

const refuse = (status: number) => ({
  filters: [
    {
      name: 'refuse',
      type: 'pre',
      run() {
        throw new GatewayError(status, '100% né');
      },
    },
  ],
});

it.each([
  ['no route', { routes: [] }, 12, 'No route matches this path.'],
  ['a guard', { apiKeys: { keys: [] } }, 16, expect.stringContaining('key')],
  ['a filter', refuse(403), 7, '100% né'],
  ['a rate limit', refuse(429), 8, '100% né'],
  ['a size limit', { defaultFilters: ['RequestSize=2'] }, 8, 'The body is larger than 2 bytes.'],
  ['a timeout', { timeoutMs: 50 }, 4, 'The service did not answer in time.'],
  ['a fallback', { timeoutMs: 50, fallbacks: { echo: { status: 200, headers: {}, body: 'Later.' } } }, 14, 'Later.'],
  ['no instance', { routes: [{ ...ECHO_ROUTE, uri: 'lb://none' }] }, 14, 'The service is not registered.'],
])('turns a refusal by %s into a status', async (_who, options, code, details) => {
  const { client } = await setUp([{ one: () => undefined }], options as GatewayOptions);
  expect(await client.ask('text')).toMatchObject({ code, details });
});

it.each([
  ['no caller', undefined, { code: 16 }, 'API_KEY_MISSING'],
  ['a bad key', 'other', { code: 16 }, 'API_KEY_INVALID'],
  ['a caller without the role', 'guest', { code: 7, details: 'You are not allowed to do this.' }, 'ACCESS_DENIED'],
  ['a caller with it', 'boss', { answer: 'a' }, undefined],
])('holds %s to the access rules', async (_who, key, outcome, code) => {
  const one = jest.fn(named('a').one);
  const { client } = await setUp([{ one }], {
    apiKeys: { keys: ['guest', 'boss'].map((user) => ({ key: user, user, roles: [user] })) },
    access: [{ paths: ['/test.Echo/One'], roles: ['boss'] }],
  });
  const ended = deferred();
  client.one('?', key ? grpcMetadata(['x-api-key', key]) : grpcMetadata(), (error, answer) =>
    ended.resolve(error ?? { answer }),
  );
  const result = await ended.promise;
  expect(result).toMatchObject(outcome);
  expect([result.metadata?.get('x-rollcall-error')[0], one.mock.calls.length]).toEqual([code, code ? 0 : 1]);
});

it('gives the code of a refusal in the metadata', async () => {
  const { client, discovery } = await setUp([named('a')]);
  discovery.set();
  expect((await client.ask('?')).metadata.get('x-rollcall-error')).toEqual(['SERVICE_GONE']);
});

it('says so when the service speaks only HTTP/1.1', async () => {
  const { client, discovery, upstream, logger } = await setUp([]);
  discovery.set(instanceAt('echo', upstream.port));
  expect(await client.ask('?')).toMatchObject({ code: 14 });
  expect(logger.said('warn').at(-1)).toContain('it does not answer in HTTP/2');
});

it('passes on a cancellation, and never as the end of the stream', async () => {
  const reached = deferred();
  const events = [];
  const up = (call) => call.on('data', reached.resolve).on('cancelled', () => events.push('cancelled'));
  const { client, logger } = await setUp([{ up }]);
  const call = client.up(() => undefined);
  call.write('a');
  await reached.promise;
  call.cancel();
  await eventually(() => expect(events).toEqual(['cancelled']));
  expect(logger.said('warn')).toEqual([]);
});

it('passes on what is left of a deadline, keeps it, and holds it against no circuit', async () => {
  const breakers = new Breakers({ commands: { default: { volumeThreshold: 1 } } });
  const left = [];
  const { url } = await setUp([{ one: (call) => left.push(call.getDeadline() - Date.now()) }], { breakers });
  // A client that does not keep its own deadline.
  const headers = { ':method': 'POST', ':path': '/test.Echo/One', 'content-type': 'application/grpc' };
  const session = http2Session(url);
  for (let turn = 0; turn < 2; turn++) {
    const reply = await exchange(session, { ...headers, 'grpc-timeout': '400000u' }, Buffer.from('\0\0\0\0\x01?'));
    expect(reply.headers['grpc-status']).toBe('4');
  }
  expect(left.map((ms) => ms > 0 && ms <= 400)).toEqual([true, true]);
  expect(breakers.snapshot().commands).toMatchObject([{ state: 'closed', active: 0, health: { errors: 0 } }]);
});

it('lets a stream pause for longer than any timeout', async () => {
  const up = async (call, done) => done(null, (await call.toArray()).join());
  const { client } = await setUp([{ up, one: () => undefined }], { timeoutMs: 300, senderTimeoutMs: 20 });
  const answer = deferred();
  const call = client.up((error, text) => answer.resolve(error ?? text));
  call.write('a');
  expect(await client.ask('?')).toMatchObject({ code: 4 });
  call.end('b');
  expect(await answer.promise).toBe('a,b');
});

it.each(['down', 'up'])('holds a stream back that is not read, going %s, and no other call', async (way) => {
  const opened = deferred<NodeJS.WritableStream>();
  const { client } = await setUp([{ ...named('other'), down: opened.resolve, up: () => undefined }]);
  const call = way === 'down' ? client.down('?').on('error', () => undefined) : client.up(() => undefined);
  // grpc-js holds back only once it has been read from.
  if (way === 'down') call.once('data', () => call.pause());
  const sender = way === 'down' ? await opened.promise : call;
  const others = async () => {
    for (let turn = 0; turn < 30; turn++) expect(await client.ask('?')).toBe('other');
  };
  let pieces = 0;
  while (++pieces < 1_000) if (!sender.write(PIECE) && !(await Promise.race([once(sender, 'drain'), others()]))) break;
  expect(pieces).toBeLessThan(100);
  call.cancel();
});

it('takes a call from a channel that has 200 streams open', async () => {
  let open = 0;
  const { client, front } = await setUp([{ ...named('a'), both: () => open++ }]);
  for (let turn = 0; turn < 200; turn++)
    client
      .both()
      .on('error', () => undefined)
      .write('?');
  await eventually(() => expect(open).toBe(200));
  expect([await client.ask('?'), front.sockets.size]).toEqual(['a', 1]);
});

it('ends a stream with UNAVAILABLE when its instance dies', async () => {
  const { client, servers } = await setUp([{ down: (call) => call.write('first') }]);
  const call = client.down('?');
  await once(call, 'data');
  servers[0].server.forceShutdown();
  const [error] = await once(call, 'error');
  expect(error).toMatchObject({ code: 14, details: "The service's reply broke off." });
  expect(error.metadata.get('x-rollcall-error')).toEqual(['REPLY_CUT_SHORT']);
});

it('sets aside an instance that answers only with failures, and none that answers NOT_FOUND', async () => {
  const failing = (code: number) => ({ one: (_call, done) => done({ code }) });
  const { client, logger, servers } = await setUp([failing(14), failing(5), named('well')]);
  await eventually(async () => {
    await client.ask('?');
    expect(logger.said('warn')).toHaveLength(1);
  });
  expect(logger.lines.find(({ level }) => level === 'warn').fields).toMatchObject({ id: `echo:${servers[0].port}` });
});

it('fails no call while its instances keep sending GOAWAY, and when one shuts down unannounced', async () => {
  const { client, discovery, logger } = await setUp([]);
  let served = 0;
  const one = ({ request }, done) => (served++, done(null, request));
  const options = { 'grpc.max_connection_age_ms': 20, 'grpc.max_connection_age_grace_ms': 10_000 };
  const servers = await Promise.all([serveGrpc({ one }, options), serveGrpc({ one }, options)]);
  discovery.set(...servers.map(({ port }) => instanceAt('echo', port)));
  const failures = [];
  const caller = async (_: unknown, index: number) => {
    for (let turn = 0; turn < 60; turn++) {
      if (index === 0 && turn === 40) servers[0].server.tryShutdown(() => undefined);
      const answer = await client.ask(`${index} ${turn}`);
      if (answer !== `${index} ${turn}`) failures.push(answer);
    }
  };
  await Promise.all(Array.from({ length: 10 }, caller));
  expect([failures, served, logger.said('error')]).toEqual([[], 600, []]);
});
