import { defer } from '@rollcall/testing/cleanup';
import { recordingLogger } from '@rollcall/testing/fixtures';
import {
  itWithRedis,
  runRedis,
  runRedisCluster,
  runRedisWithSentinel,
  runTlsRedisCluster,
} from '@rollcall/testing/redis';
import { call, echo } from '@rollcall/testing/sockets';
import { eventually, FakeClock } from '@rollcall/testing/time';
import { gatewayFrom, gatewayTo } from '../../testing/gateway';
import { RedisBuckets } from '..';

async function statuses(url: string, ...headers: object[]): Promise<number[]> {
  const seen = [];
  for (const each of headers) seen.push((await call(`${url}/orders`, { headers: each })).status);
  return seen;
}

it('lets a burst through, refuses with Retry-After, and refills at its rate up to the burst', async () => {
  const clock = new FakeClock();
  const { url } = await gatewayFrom('rollcall.gateway.rate-limits: [{ per-second: 0.5, burst: 2 }]', echo, { clock });
  expect(await statuses(url, {}, { 'x-forwarded-for': '203.0.113.1' })).toEqual([200, 200]);
  expect(await call(`${url}/orders`)).toMatchObject({
    status: 429,
    headers: { 'retry-after': '2', 'x-ratelimit-remaining': '0' },
  });
  clock.advance(2_000);
  expect(await statuses(url, {}, {})).toEqual([200, 429]);
  clock.advance(3_600_000);
  expect(await statuses(url, {}, {}, {})).toEqual([200, 200, 429]);
});

it.each([
  ['by: "header:X-Tenant"', ['a', 'a', 'b'].map((tenant) => ({ 'x-tenant': tenant }))],
  ['by: user', ['k1', 'k2', 'k3'].map((key) => ({ 'x-api-key': key }))],
  ['by: address', ['2001:db8::1', '2001:db8::2', '2001:db8:1::1'].map((address) => ({ 'x-forwarded-for': address }))],
])('keeps buckets apart %s', async (by, callers) => {
  const keys = by.includes('user')
    ? 'api-keys.keys: [{ key: k1, user: a }, { key: k2, user: a }, { key: k3, user: b }]'
    : '';
  const { url } = await gatewayFrom(
    `rollcall.gateway:\n  trusted-proxies: 127.0.0.1\n  rate-limits: [{ per-second: 1, ${by} }]\n  ${keys}`,
    echo,
    { clock: new FakeClock() },
  );
  expect(await statuses(url, ...callers)).toEqual([200, 429, 200]);
});

it("runs Spring's RequestRateLimiter, with its bean mapped to a header", async () => {
  const yaml = `
rollcall.gateway.key-resolvers.tenantKeyResolver: header:X-Tenant
spring.cloud.gateway.routes:
- uri: lb://orders
  filters:
  - name: RequestRateLimiter
    args:
      key-resolver: '#{@tenantKeyResolver}'
      redis-rate-limiter: { replenishRate: 1, burstCapacity: 5, requestedTokens: 2 }`;
  const { url } = await gatewayFrom(yaml, echo, { clock: new FakeClock() });
  const headers = { 'x-tenant': 'a' };
  expect((await call(`${url}/orders`, { headers })).headers).toMatchObject({
    'x-ratelimit-remaining': '3',
    'x-ratelimit-burst-capacity': '5',
  });
  expect(await statuses(url, headers, headers, {})).toEqual([200, 429, 403]);
});

for (const outage of ['frozen', 'stopped']) {
  itWithRedis(`shares buckets, keeps local ones while Redis is ${outage}, and shares again by itself`, async () => {
    const redis = await runRedis();
    const [one, other] = await Promise.all(
      [1, 2].map(async () => {
        const logger = recordingLogger();
        const sharedBuckets = new RedisBuckets(redis.url, logger);
        defer(() => sharedBuckets.stop());
        await sharedBuckets.start();
        const { url } = await gatewayTo(echo, {
          sharedBuckets,
          rateLimits: [{ by: 'header:x-user', perSecond: 0.001, burst: 2 }],
        });
        return { url, logger };
      }),
    );
    let users = 0;
    const takingTurns = async () => {
      const user = { 'x-user': String(users++) };
      return [
        ...(await statuses(one.url, user)),
        ...(await statuses(other.url, user, user)),
        ...(await statuses(one.url, user, user)),
      ];
    };
    const SHARED = [200, 200, 429, 429, 429];
    await eventually(async () => expect(await takingTurns()).toEqual(SHARED));

    if (outage === 'frozen') redis.child.kill('SIGSTOP');
    else await redis.stop('SIGKILL');
    await eventually(async () => expect(await takingTurns()).toEqual([200, 200, 200, 200, 429]));
    expect(one.logger.lines.at(-1)!.message).toContain('Redis cannot be used');

    if (outage === 'frozen') redis.child.kill('SIGCONT');
    else await runRedis(redis.port);
    await eventually(async () => expect(await takingTurns()).toEqual(SHARED));
  });
}

itWithRedis('waits 50 ms for a frozen Redis once, and then not at all', async () => {
  const redis = await runRedis();
  const buckets = new RedisBuckets(redis.url);
  defer(() => buckets.stop());
  await buckets.start();
  const take = () => buckets.take('k', { perSecond: 1, burst: 1e6, cost: 1 });
  await eventually(async () => expect(await take()).toMatchObject({ isAllowed: true }));
  redis.child.kill('SIGSTOP');
  const clock = FakeClock.withTimers();
  const first = take();
  clock.advance(50);
  expect([await first, await take()]).toEqual([undefined, undefined]);
});

for (const [topology, run] of Object.entries({ Sentinels: runRedisWithSentinel, 'a cluster': runRedisCluster })) {
  itWithRedis(`keeps buckets behind ${topology}`, async () => {
    const buckets = new RedisBuckets((await run()).url);
    defer(() => buckets.stop());
    await buckets.start();
    for (const key of ['a', 'b', 'c', 'd']) {
      await eventually(async () =>
        expect(await buckets.take(key, { perSecond: 0.001, burst: 1, cost: 1 })).toMatchObject({ isAllowed: false }),
      );
    }
  });
}

const ONE_TOKEN = { perSecond: 0.001, burst: 1, cost: 1 };

itWithRedis('keeps buckets in a TLS cluster that is named by its host', async () => {
  const buckets = new RedisBuckets(await runTlsRedisCluster('ip'));
  defer(() => buckets.stop());
  await buckets.start();
  await eventually(async () => expect(await buckets.take('a', ONE_TOKEN)).toMatchObject({ isAllowed: false }));
});

itWithRedis('writes nothing to database 0 while it may not select its own', async () => {
  const { client, port } = await runRedis();
  await client.call('ACL', 'SETUSER', 'ops', 'on', '>x', '~*', '+@all', '-select');
  const logger = recordingLogger();
  const buckets = new RedisBuckets(`redis://ops:x@127.0.0.1:${port}/3`, logger);
  defer(() => buckets.stop());
  await buckets.start();
  await eventually(async () => {
    expect(await buckets.take('a', ONE_TOKEN)).toBeUndefined();
    expect(
      Number(/cmdstat_select:.*rejected_calls=(\d+)/.exec(await client.info('commandstats'))?.[1]),
    ).toBeGreaterThan(3);
  });
  expect(JSON.stringify(logger.lines)).toMatch(/NOPERM.*select/);

  await client.call('ACL', 'SETUSER', 'ops', '+select');
  await eventually(async () => expect(await buckets.take('a', ONE_TOKEN)).toMatchObject({ isAllowed: false }));
  expect((await client.info('keyspace')).match(/db\d+/g)).toEqual(['db3']);
});
