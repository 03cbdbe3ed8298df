import { fakeBalancer, named } from '../../testing/balancing';
import {
  availabilityFiltering,
  bestAvailable,
  consistentHash,
  metadataWeights,
  peakEwma,
  randomChoice,
  retryChoice,
  roundRobin,
  slowStart,
  weightedResponseTime,
  zoneAvoidance,
} from '..';

it('round robin takes turns', () => {
  expect(fakeBalancer('a b c', { rule: roundRobin() }).picks(7)).toBe('abcabca');
});

it('random is even, and keeps no order', () => {
  const { shares, picks } = fakeBalancer('a b c d e', { rule: randomChoice() });
  expect(shares()).toEqual({ a: 0.2, b: 0.2, c: 0.2, d: 0.2, e: 0.2 });
  expect(picks(30)).toMatch(/(.)\1/);
});

it('retry waits for a server, but only so long', async () => {
  const { balancer, setServers } = fakeBalancer('', { rule: retryChoice() });
  const late = balancer.execute(async ({ id }) => id).catch(({ code }) => code);
  await jest.advanceTimersByTimeAsync(100);
  const inTime = balancer.execute(async ({ id }) => id);
  await jest.advanceTimersByTimeAsync(420);
  setServers('a');
  await jest.advanceTimersByTimeAsync(20);
  expect([await late, await inTime]).toEqual(['NO_INSTANCE', 'a']);
});

it('weighted response time goes round until its next weighing, and then by the total less each mean', async () => {
  const { answer, picks, shares, clock } = fakeBalancer('a b c', { rule: weightedResponseTime() });
  expect(picks(3)).toBe('abc');
  for (const [id, elapsedMs] of [
    ['a', 20],
    ['b', 20],
    ['c', 60],
  ] as const)
    await answer(id, 200, 2, elapsedMs);
  expect(picks(3)).toBe('abc');
  clock.advance(30_000);
  expect(shares()).toEqual({ a: 0.4, b: 0.4, c: 0.2 });
});

it('best available takes the least busy, and shares ties', async () => {
  const { occupy, picks } = fakeBalancer('a b c', { rule: bestAvailable() });
  const release = occupy('a', 2);
  occupy('b');
  occupy('c');
  expect(picks(4)).toBe('bcbc');
  await release();
  expect(picks(2)).toBe('aa');
});

it('availability filtering passes over the tripped and the busy, unless all are', async () => {
  const { occupy, refuse, picks } = fakeBalancer('a b c', { rule: availabilityFiltering({ maxActiveRequests: 2 }) });
  await refuse('a');
  occupy('b', 2);
  expect(picks(3)).toBe('ccc');
  occupy('c', 2);
  expect([...picks(2)].sort()).toEqual(['b', 'c']);
});

describe('zone avoidance', () => {
  it('is round robin with one zone, or with idle ones', () => {
    const single = fakeBalancer('a@east b@East', { rule: zoneAvoidance() });
    single.occupy('a', 9);
    expect(single.picks(4)).toBe('abab');
    expect(fakeBalancer('a@east b@west c@west', { rule: zoneAvoidance() }).picks(6)).toBe('abcabc');
  });

  it('avoids the busiest zone once its load reaches the trigger, and never a server with no zone', async () => {
    const { occupy, shares } = fakeBalancer('a@east b@east c@west d@west e@west f', {
      rule: zoneAvoidance({ triggeringLoad: 1 }),
    });
    occupy('f', 9);
    occupy('a');
    expect(Object.keys(shares())).toHaveLength(6);
    const release = occupy('a');
    const avoiding = shares({}, 2);
    expect(Object.keys(avoiding).sort().join('')).toBe('cdef');
    for (const share of Object.values(avoiding)) expect(share).toBeCloseTo(0.25, 1);
    await release();
    expect(Object.keys(shares())).toHaveLength(6);
  });

  it('avoids a zone that is out, and keeps the only other however busy', async () => {
    const { occupy, refuse, shares } = fakeBalancer('a@east b@east c@west', {
      rule: zoneAvoidance({ blackoutShare: 0.5 }),
    });
    await refuse('a');
    occupy('c', 9);
    expect(shares()).toEqual({ c: 1 });
  });
});

describe('peak EWMA', () => {
  it('weighs latency by the requests in flight', async () => {
    const { answer, occupy, shares } = fakeBalancer('a b', { rule: peakEwma() });
    await answer('a', 200, 1, 10);
    await answer('b', 200, 1, 35);
    occupy('a', 2);
    expect(shares()).toEqual({ a: 1 });
    occupy('a');
    expect(shares()).toEqual({ b: 1 });
  });

  it('rises to a peak at once, and is not brought down by one fast reply', async () => {
    const { answer, shares } = fakeBalancer('a b', { rule: peakEwma() });
    await answer('a', 200, 50, 1);
    await answer('a', 200, 1, 500);
    await answer('a', 200, 1, 1);
    await answer('b', 200, 1, 100);
    expect(shares()).toEqual({ b: 1 });
  });

  it('shuns a server that fails at once, and tries it again later', async () => {
    const { answer, shares, clock } = fakeBalancer('a b', { rule: peakEwma() });
    await answer('b', 200, 1, 100);
    await answer('a', 500);
    expect(shares()).toEqual({ b: 1 });
    clock.advance(30_000);
    await answer('b', 200, 1, 100);
    expect(shares()).toEqual({ a: 1 });
  });
});

describe('metadata weights', () => {
  const fleet = [
    named('a', { weight: '8', version: '1' }),
    named('b', { weight: 'heavy' }),
    named('c'),
    named('d', { weight: '0', version: '2' }),
  ];
  const pinned = (version: string) => ({ headers: { 'x-version': version } });

  it('share traffic, with 1 for a weight that is missing or no number', () => {
    expect(fakeBalancer(fleet, { rule: metadataWeights() }).shares()).toEqual({ a: 0.8, b: 0.1, c: 0.1 });
  });

  it('go by other keys and another header, also inside another rule', () => {
    const rule = retryChoice(slowStart(metadataWeights({ weightKey: 'w', versionKey: 'v', header: 'X-Canary' })));
    const { shares } = fakeBalancer([named('a', { w: '4', version: '2' }), named('b', { v: '2' })], { rule });
    expect([shares(pinned('2')), shares({ headers: { 'x-canary': '2' } })]).toEqual([{ a: 0.8, b: 0.2 }, { b: 1 }]);
  });

  it('can keep a request to its version, even one that is tripped or unknown', async () => {
    const { shares, refuse } = fakeBalancer(fleet, { rule: metadataWeights({ ignoreUnknownVersion: false }) });
    await refuse('d');
    expect([shares(pinned('2')), shares(pinned('3'))]).toEqual([{ d: 1 }, { '-': 1 }]);
    expect(fakeBalancer(fleet, { rule: metadataWeights() }).shares(pinned('3')).a).toBe(0.8);
  });

  it('never spill over to a weight of 0, unless all have it', async () => {
    const { shares, refuse, setServers } = fakeBalancer([fleet[0], fleet[3]], { rule: metadataWeights() });
    await refuse('a');
    expect(shares()).toEqual({ a: 1 });
    setServers([fleet[3]]);
    expect(shares()).toEqual({ d: 1 });
  });
});

it('consistent hashing spreads keys evenly, and moves only those of a server that goes', async () => {
  const { balancer, refuse, setServers, picks } = fakeBalancer('a b c d e', {
    rule: consistentHash({ header: 'X-User' }),
  });
  const homes = () => Array.from({ length: 5_000 }, (_, index) => balancer.choose({ key: `user${index}` })!.id);
  const before = homes();
  for (const id of 'abcde') expect(before.filter((home) => home === id).length / 5_000).toBeCloseTo(0.2, 1);
  expect(picks(2, { headers: { 'x-user': 'user7' } })).toBe(before[7].repeat(2));
  expect(picks(5)).toBe('abcde');

  setServers('e d c b a');
  await refuse('a');
  const moved = homes().flatMap((home, index) => (home === before[index] ? [] : before[index] + home));
  expect([...new Set(moved)].sort()).toEqual(['ab', 'ac', 'ad', 'ae']);
});

it('slow start eases a newcomer in, and not the servers that were there from the start', () => {
  const { shares, setServers, clock } = fakeBalancer('a', {
    rule: slowStart(randomChoice(), { windowMs: 10_000, firstShare: 0.2 }),
  });
  expect(shares()).toEqual({ a: 1 });
  setServers('a b');
  const ramp = [0, 6_000, 4_000].map((stepMs) => (clock.advance(stepMs), shares().b));
  expect(ramp).toEqual([0.1, 0.3, 0.5]);
  setServers('c');
  expect(shares()).toEqual({ c: 1 });
});
