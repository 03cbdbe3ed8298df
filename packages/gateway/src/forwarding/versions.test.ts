import { TrafficBook } from '@rollcall/core/traffic';
import { settingsOf } from '@rollcall/settings/testing/settings';
import { instanceAt } from '@rollcall/testing/fixtures';
import { ECHO_ROUTE, grpcClient, grpcMetadata, serveGrpc } from '@rollcall/testing/grpc';
import { call, echo, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { gatewayFrom, gatewayTo } from '../../testing/gateway';
import { type GatewayOptions, gatewayRulesFrom } from '..';
import { explainRequest } from '../review';

const MARKER = 'x-rollcall-untrusted-version';
const TWO = { 'x-version': '2' };
const LOCAL = 'rollcall.gateway.x-version.addresses: [127.0.0.1]';
const OFFICE = 'rollcall.gateway: { trusted-proxies: [127.0.0.1], x-version.addresses: [10.0.0.0/8] }';
const routeWith = (filter: string) =>
  `spring.cloud.gateway.routes: [{ id: a, uri: 'lb://orders', predicates: [Path=/**], filters: ['${filter}'] }]`;
const part = (version: string, share: number) => ({
  metadata: { version, weight: String(share), 'rollcall.share': String(share) },
});

/** Two versions of `orders`, of which the second stands by at first. */
async function setUp(yaml = 'a: b', options: GatewayOptions = {}) {
  const versionAt = (by: string) =>
    serve(({ headers }, response) =>
      response
        .writeHead(200, { 'content-type': 'application/json', 'cache-control': 'max-age=60', 'x-user': by })
        .end(JSON.stringify({ by, asked: headers['x-version'], marker: headers[MARKER], user: headers['x-user'] })),
    );
  const [{ url, discovery }, old, canary] = await Promise.all([
    gatewayFrom(yaml, echo, options),
    versionAt('1'),
    versionAt('2'),
  ]);
  const split = (share: number) =>
    discovery.set(
      instanceAt('orders', old.port, part('1', 100 - share)),
      instanceAt('orders', canary.port, part('2', share)),
    );
  split(0);
  const send = (headers = {}) => call(`${url}/orders/1`, { headers });
  return { split, send, ask: async (headers = {}) => (await send(headers)).json };
}

it.each(['a: b', 'rollcall.balancer.orders.sticky: true'])('follows a split with %s', async (yaml) => {
  const { ask, split } = await setUp(yaml);
  split(20);
  let canaries = 0;
  for (let turn = 0; turn < 50; turn++) if ((await ask()).by === '2') canaries++;
  expect(Math.abs(canaries - 10)).toBeLessThanOrEqual(2);
});

it('moves a session off a standby, and to the version that it asks for', async () => {
  const { ask, send, split } = await setUp(`${LOCAL}\nrollcall.balancer.orders.sticky: true`);
  const cookie = (await send()).headers['set-cookie']![0].split(';')[0];
  split(99);
  expect([(await ask({ cookie })).by, (await ask({ cookie, ...TWO })).by]).toEqual(['1', '2']);
  split(100);
  expect((await ask({ cookie })).by).toBe('2');
});

describe("a caller's x-version", () => {
  it.each([{}, { [MARKER]: 'other' }, { connection: 'Upgrade', upgrade: 'websocket' }])(
    'passes through, marked, and chooses nothing by default, with %j',
    async (headers) => {
      const { ask } = await setUp();
      expect(await ask({ ...TWO, ...headers })).toEqual({ by: '1', asked: '2', marker: '2' });
    },
  );

  it('brings no marker when it is absent, and a short one when it is long', async () => {
    const { ask } = await setUp();
    expect([await ask(), await ask({ [MARKER]: '2' })]).toEqual([{ by: '1' }, { by: '1' }]);
    expect((await ask({ 'x-version': 'v'.repeat(5_000) })).marker).toHaveLength(256);
  });

  it('counts from a listed address, past the trusted proxies, unless an earlier gateway has marked it', async () => {
    const { ask } = await setUp(OFFICE);
    const from = (address: string, more = {}) => ask({ ...TWO, 'x-forwarded-for': address, ...more });
    expect(await from('10.1.2.3')).toEqual({ by: '2', asked: '2' });
    expect([(await from('10.1.2.3, 192.0.2.1')).by, (await from('10.1.2.3', { [MARKER]: '2' })).by]).toEqual([
      '1',
      '1',
    ]);
  });

  it('counts for a listed role', async () => {
    const keys = [
      { key: 'a', user: 'ann', roles: ['ROLE_tester'] },
      { key: 'b', user: 'bob', roles: ['buyer'] },
    ];
    const { ask } = await setUp('rollcall.gateway.x-version.roles: [tester]', { apiKeys: { keys } });
    const as = async (key: string) => (await ask({ ...TWO, 'x-api-key': key })).by;
    expect([await as('a'), await as('b')]).toEqual(['2', '1']);
  });

  it.each([
    ['SetRequestHeader=X-Version,2', '2', '2'],
    ['AddRequestHeader=X-Version,2', '1', '2'],
    ['AddRequestHeadersIfNotPresent=X-Version:1', '2', '1'],
    ['MapRequestHeader=X-Absent,X-Version', '2', '1'],
  ])('under the filter %s, where a stranger asks for %s, leads to %s', async (filter, asked, by) => {
    const { ask } = await setUp(routeWith(filter));
    expect((await ask({ 'x-version': asked })).by).toBe(by);
  });

  it.each([
    ['212', [{ ...TWO, 'x-forwarded-for': '10.0.0.1' }, TWO, { ...TWO, 'x-forwarded-for': '10.0.0.1' }]],
    ['121', [{}, { ...TWO, 'x-forwarded-for': '10.0.0.1' }, {}]],
  ])('keeps cached replies apart: %s', async (expected, requests) => {
    const { send } = await setUp(`${OFFICE}\n${routeWith('LocalResponseCache=1m')}`);
    const replies = [];
    for (const headers of requests) replies.push(await send(headers));
    expect(replies.map(({ json }) => json.by).join('')).toBe(expected);
    expect(replies.map(({ headers }) => 'age' in headers)).toEqual([false, false, true]);
  });

  it.each([
    ['a: b', '1'],
    [LOCAL, '2'],
  ])('with %s leads the auth service and context.fetch to version %s', async (yaml, by) => {
    const fetched: string[] = [];
    const run = async ({ fetch }) => {
      for (const headers of [{}, TWO]) fetched.push((await (await fetch('lb://orders/a', { headers })).json()).by);
    };
    const authService = { uri: 'lb://orders/check', copyHeaders: ['X-User'] };
    const { ask } = await setUp(yaml, { authService, filters: [{ name: 'own', type: 'pre', run }] });
    expect([(await ask(TWO)).user, ...fetched]).toEqual([by, by, by]);
  });

  it('is explained by a rehearsal', async () => {
    const rules = gatewayRulesFrom(settingsOf(OFFICE));
    const from = async (address: string) =>
      (await explainRequest(rules, { line: 'GET /orders/1', headers: ['X-Version: 2'], from: address })).outcome;
    expect([await from('10.0.0.1'), await from('192.0.2.1')]).toMatchObject([
      { version: { name: '2', isTrusted: true } },
      { version: { name: '2', isTrusted: false } },
    ]);
  });
});

it.each([
  [[], 'old', { 1: [['2xx', 1]] }],
  [['127.0.0.1'], 13, { 2: [['5xx', 1]] }],
])('with the addresses %j, a gRPC call gets %p and counts for its version', async (versionAddresses, end, counts) => {
  const traffic = new TrafficBook();
  const options = { routes: [ECHO_ROUTE], versionAddresses, balancer: () => ({ traffic }) };
  const { url, discovery } = await gatewayTo(echo, options, true);
  const old = await serveGrpc({ one: (_call, done) => done(null, 'old') });
  const canary = await serveGrpc({ one: (_call, done) => done({ code: 13 }) });
  discovery.set(instanceAt('echo', old.port, part('1', 100)), instanceAt('echo', canary.port, part('2', 0)));
  const asking = grpcClient(url).ask('a', grpcMetadata(['x-version', '2']));
  expect(await asking.then((answer) => (typeof answer === 'string' ? answer : answer.code))).toBe(end);
  await eventually(() => {
    const reports = traffic.tries.read(performance.now());
    expect(Object.fromEntries(reports.map(({ version, outcomes }) => [version, outcomes]))).toEqual(counts);
  });
});
