import { instanceAt, recordingLogger } from '@rollcall/testing/fixtures';
import { call, type Call, echo, freePort, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { gatewayTo } from '../../../testing/gateway';
import type { GatewayOptions } from '../..';

const firstListed = () => ({ rule: ([first]) => first });
const routed = (...filters: string[]) => [{ id: 'shop', uri: 'lb://orders', predicates: ['Path=/orders/**'], filters }];

async function setUp(options: GatewayOptions = {}, listener = echo) {
  const made = await gatewayTo(listener, { balancer: firstListed, ...options });
  const requests = () => made.logger.lines.filter(({ message }) => message === 'Request');
  /** As it would be written. */
  const lineFor = async (path: string, request?: Call) => {
    const count = requests().length;
    await call(made.url + path, request);
    await eventually(() => expect(requests()).toHaveLength(count + 1));
    return JSON.parse(JSON.stringify(requests()[count].fields));
  };
  return { ...made, lineFor };
}

it('names the instance, its version and the number of tries', async () => {
  const { lineFor, discovery, upstream } = await setUp();
  discovery.set(instanceAt('orders', upstream.port, { id: 'a'.repeat(200), metadata: { version: '2.0\n"é' } }));
  const line = await lineFor('/orders/1');
  expect(line).toMatchObject({ status: 200, instance: `${'a'.repeat(128)}…`, version: '2.0\n"é', tries: 1 });
  for (const field of ['retried', 'code', 'reason']) expect(line).not.toHaveProperty(field);
});

it('says why each try was followed by another', async () => {
  const { lineFor, discovery, upstream } = await setUp({ routes: routed('Retry=3') });
  const busy = await serve((_request, response) => response.writeHead(503).end());
  const ports = { dead: await freePort(), busy: busy.port, good: upstream.port };
  discovery.set(...Object.entries(ports).map(([id, port]) => instanceAt('orders', port, { id })));
  expect(await lineFor('/orders/1')).toMatchObject({
    status: 200,
    instance: 'good',
    tries: 3,
    retried: [
      { instance: 'dead', reason: 'no connection (ECONNREFUSED)' },
      { instance: 'busy', reason: 'it answered 503' },
    ],
  });
});

it('keeps the reasons of only the first retries', async () => {
  const { lineFor } = await setUp({ routes: routed('Retry=7') }, (_request, response) => response.writeHead(500).end());
  const { tries, retried } = await lineFor('/orders/1');
  expect([tries, retried.length]).toEqual([8, 5]);
});

it('names the instance that has answered a hedged request, and the one that was slow', async () => {
  const balancer = () => ({ ...firstListed(), hedge: {}, stall: false });
  const { lineFor, discovery, upstream } = await setUp({ balancer });
  // A hedge waits until it is known how long the service takes.
  for (let turn = 0; turn < 64; turn++) await lineFor('/orders/1');
  const slow = await serve(() => undefined);
  discovery.set(instanceAt('orders', slow.port, { id: 'slow' }), instanceAt('orders', upstream.port, { id: 'good' }));
  expect(await lineFor('/orders/1')).toMatchObject({
    instance: 'good',
    tries: 2,
    retried: [{ instance: 'slow', reason: expect.stringContaining('hedged') }],
  });
});

it('gives the code and the cause of a refusal, with what the caller is not told', async () => {
  const { lineFor, discovery, upstream } = await setUp({ ignoredPatterns: ['/secret/**'] });
  const port = await freePort();
  discovery.set(instanceAt('orders', port), instanceAt('eureka', upstream.port));
  expect(await lineFor('/orders/1')).toMatchObject({
    code: 'SERVICE_UNREACHABLE',
    instance: `orders:${port}`,
    reason: expect.stringContaining(`127.0.0.1:${port}`),
  });
  for (const [path, reason] of [
    ['/orders/actuator/env', 'actuator'],
    ['/eureka/apps', 'leave out the service "eureka"'],
    ['/secret/a', 'ignored pattern'],
    ['/never', 'No route matches'],
  ])
    expect(await lineFor(path)).toMatchObject({ code: 'NO_ROUTE', reason: expect.stringContaining(reason) });
  const malformed = await lineFor('/a#access_token=b');
  expect([malformed.code, malformed.path]).toEqual(['INVALID_TARGET', undefined]);
});

it('gives the failure that a fallback has covered', async () => {
  const { lineFor, discovery } = await setUp({
    routes: routed('CircuitBreaker=shop,forward:/later'),
    local: { '/later': { status: 200, headers: {} } },
  });
  discovery.set();
  expect(await lineFor('/orders/1')).toMatchObject({
    status: 200,
    code: 'SERVICE_GONE',
    reason: expect.stringContaining('"orders"'),
  });
});

it("makes no line while the logger's level would drop it", async () => {
  const logger = Object.assign(recordingLogger(), { isLevelEnabled: jest.fn(() => false) });
  const { url } = await setUp({ logger });
  await call(`${url}/orders/1`);
  logger.isLevelEnabled.mockReturnValue(true);
  await call(`${url}/orders/2`);
  await eventually(() => expect(logger.lines).toMatchObject([{ fields: { path: '/orders/2' } }]));
});
