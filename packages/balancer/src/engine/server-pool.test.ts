import { fakeBalancer, named } from '../../testing/balancing';

describe('connection failures', () => {
  it('trip a server at the third, for 10, 20 and then 30 s', async () => {
    const { refuse, picks, clock } = fakeBalancer('a b');
    await refuse('a', 2);
    expect(picks(2)).toContain('a');
    for (const seconds of [10, 20, 30, 30]) {
      await refuse('a', 1);
      clock.advance(seconds * 1000 - 1);
      expect(picks(2)).toBe('bb');
      clock.advance(1);
      expect(picks(2)).toContain('a');
    }
  });

  it('are forgotten at any reply, a 500 included', async () => {
    const { refuse, answer, picks, clock } = fakeBalancer('a b');
    await refuse('a');
    await answer('a', 500);
    clock.advance(10_000);
    await refuse('a', 2);
    expect(picks(2)).toContain('a');
  });

  it('leave every server in use when all are tripped, and none out when switched off', async () => {
    const { refuse, picks } = fakeBalancer('a b');
    for (const id of 'ab') await refuse(id);
    expect(picks(2)).toBe('ab');
    const off = fakeBalancer('a b', { trip: false });
    await off.refuse('a', 9);
    expect(off.picks(2)).toBe('ab');
  });
});

describe('5xx replies, where a number in a row is set,', () => {
  const FIVE_IN_A_ROW = { ejection: { failures: 5 } };

  it('eject a server at the fifth in a row, for longer each time', async () => {
    const { answer, picks, clock, balancer } = fakeBalancer('a b', FIVE_IN_A_ROW);
    await answer('a', 500, 4);
    await answer('a', 404);
    await answer('a', 503, 4);
    expect(balancer.stats.of(balancer.servers()[0]).ejectedUntilMs).toBe(-Infinity);
    // The idle sibling gets the calls until there is something to compare with, or for 10 s.
    expect(picks(2)).toBe('bb');
    clock.advance(10_000);
    expect(picks(2)).toContain('a');
    for (const [more, seconds] of [
      [1, 30],
      [5, 60],
    ]) {
      await answer('a', 500, more);
      clock.advance(seconds * 1000 - 1);
      expect(picks(2)).toBe('bb');
      clock.advance(1);
      expect(picks(2)).toContain('a');
    }
  });

  it.each([
    ['a', 'a'],
    ['a b c', 'bc'],
    ['a b c d', 'cd'],
  ])('from all of %s leave %s in use', async (servers, expected) => {
    const { answer, shares } = fakeBalancer(servers, FIVE_IN_A_ROW);
    for (const id of servers.split(' ')) await answer(id, 500, 9);
    expect(Object.keys(shares()).sort().join('')).toBe(expected);
  });

  it('do not eject the last server that can be reached, nor more than half of a list that shrank', async () => {
    const { answer, refuse, picks, setServers, balancer } = fakeBalancer('a b', FIVE_IN_A_ROW);
    await refuse('b');
    await answer('a', 500, 9);
    expect([picks(2), balancer.stats.of(balancer.servers()[0]).ejectedUntilMs]).toEqual(['aa', -Infinity]);
    setServers('c d e f');
    for (const id of 'cd') await answer(id, 500, 5);
    setServers('c d e');
    expect([...picks(2)].sort()).toEqual(['d', 'e']);
  });
});

it('keeps the stats of a server and of its zone through a refresh, unless it has moved', async () => {
  const { balancer, setServers, occupy, refuse, answer } = fakeBalancer('a@east b@east c@east');
  await answer('a', 200, 2, 10);
  await refuse('b');
  const release = occupy('a', 3);
  setServers('b@east a@east c@east d@west');
  const [b, a] = balancer.servers();
  expect(balancer.stats.of(a)).toMatchObject({ activeRequests: 3, finishedRequests: 2, meanResponseMs: 10 });
  expect(balancer.stats.of(b).successiveConnectionFailures).toBe(3);
  expect(balancer.stats.zone('EAST')).toEqual({ serverCount: 3, unavailableCount: 1, load: 1.5 });
  await release();
  setServers([named('a@east'), { id: 'b', url: 'elsewhere.invalid', zone: 'east' }]);
  balancer.servers();
  expect(balancer.stats.zone('east')).toEqual({ serverCount: 2, unavailableCount: 0, load: 0 });
});
