// Rules, the user's own and the built-in ones, and the stats that they read.
import assert from 'node:assert/strict';
import {
  bestAvailable,
  consistentHash,
  type IRule,
  LoadBalancer,
  type LoadBalancerOptions,
  metadataFilter,
  metadataWeights,
  type RequestHints,
  roundRobin,
  type RuleContext,
  staticServerList,
  zonePreference,
} from '@rollcall/balancer';
import { deferred, manualClock } from './support.mjs';

/** Nothing dials these servers. */
function balancerWith(options: Partial<LoadBalancerOptions>): LoadBalancer {
  const serverList = staticServerList([
    { id: 'a', url: 'http://127.0.0.1:1', zone: 'east', metadata: { version: '1' } },
    { id: 'b', url: 'http://127.0.0.1:2', zone: 'west', metadata: { version: '2' } },
  ]);
  return new LoadBalancer({ name: 'orders', serverList, ...options });
}

/** Who answers four calls, in order of name. */
async function answerers(balancer: LoadBalancer, hints?: RequestHints): Promise<string> {
  const ids = [];
  while (ids.length < 4) ids.push(await balancer.execute(async ({ id }) => id, hints));
  return ids.sort().join('');
}

assert.equal(await answerers(balancerWith({ rule: roundRobin() })), 'aabb');
assert.equal(await answerers(balancerWith({ rule: metadataWeights() }), { headers: { 'x-version': '2' } }), 'bbbb');
assert.equal(await answerers(balancerWith({ filters: [metadataFilter({ version: '1' })] })), 'aaaa');
assert.equal(await answerers(balancerWith({ filters: [zonePreference('west')] })), 'bbbb');
assert.equal(await answerers(balancerWith({ ping: { isAlive: ({ id }) => id === 'b' } })), 'bbbb');
const hashed = balancerWith({ rule: consistentHash({ header: 'x-user' }) });
assert.match(await answerers(hashed, { key: 7 }), /^(aaaa|bbbb)$/);
assert.match(await answerers(hashed, { headers: { 'x-user': 'ann' } }), /^(aaaa|bbbb)$/);

const choices: object[] = [];
const recording: IRule = {
  choose(servers, { request, allServers, isRetry = false }: RuleContext) {
    const offered = servers.map(({ id }) => id);
    choices.push({ offered, all: allServers.length, key: request.key, user: request.headers?.['x-user'], isRetry });
    return servers[0];
  },
};
await balancerWith({ rule: recording }).execute(async ({ id }) => ({ status: id === 'a' ? 503 : 200, headers: {} }), {
  idempotent: true,
  key: 7,
  headers: { 'x-user': 'ann' },
});
assert.deepEqual(choices, [
  { offered: ['a', 'b'], all: 2, key: 7, user: 'ann', isRetry: false },
  { offered: ['b'], all: 2, key: 7, user: 'ann', isRetry: true },
]);

const clock = manualClock();
const leastBusy = balancerWith({ rule: bestAvailable(), clock });
const [began, held] = [deferred<string>(), deferred()];
const running = leastBusy.execute(({ id }) => (began.resolve(id), held.promise));
const busyId = await began.promise;
const busy = leastBusy.servers().find(({ id }) => id === busyId)!;
assert.equal(leastBusy.stats.of(busy).activeRequests, 1);
assert.equal(leastBusy.stats.zone(busy.zone!).load, 1);
assert.equal(await answerers(leastBusy), busyId === 'a' ? 'bbbb' : 'aaaa');
clock.advance(40);
held.resolve();
await running;
const { activeRequests, finishedRequests, meanResponseMs } = leastBusy.stats.of(busy);
assert.deepEqual([activeRequests, finishedRequests, meanResponseMs], [0, 1, 40]);

const wary = { rule: { choose: (servers) => servers[0] } satisfies IRule, clock };
const tripping = balancerWith({ ...wary, trip: { failures: 1, firstMs: 1_000 } });
const [a] = tripping.servers();
await assert.rejects(tripping.execute(() => Promise.reject(Object.assign(new Error(), { code: 'ECONNRESET' }))));
assert.equal(tripping.stats.of(a).successiveConnectionFailures, 1);
assert.equal(tripping.stats.of(a).trippedUntilMs, clock.monotonicMs() + 1_000);
const ejecting = balancerWith({ ...wary, ejection: { failures: 1, firstMs: 1_000 } });
await ejecting.execute(async () => ({ status: 500, headers: {} }));
assert.deepEqual([tripping.choose()?.id, ejecting.choose()?.id], ['b', 'b']);
clock.advance(1_001);
assert.deepEqual([tripping.choose()?.id, ejecting.choose()?.id], ['a', 'a']);
