import { fakeBalancer, named, REFUSED } from '../testing/balancing';
import { metadataFilter, subset, zoneAffinity, zonePreference } from '.';

const ids = (shares: object) => Object.keys(shares).sort().join('');

it('metadata keeps the servers that have every value, and never lets others in', async () => {
  const servers = [named('a', { tier: 'gold', v: '2' }), named('b', { tier: 'gold' })];
  const { shares, refuse } = fakeBalancer(servers, { filters: [metadataFilter({ tier: 'gold', v: '2' })] });
  await refuse('a');
  expect(shares()).toEqual({ a: 1 });
});

it('zone preference stays in the zone while anything there works, for a retry too', async () => {
  const { balancer, shares, refuse, setServers } = fakeBalancer('a@East b@west', { filters: [zonePreference('EAST')] });
  expect(ids(shares())).toBe('a');
  expect(await balancer.execute(async ({ id }) => (id === 'a' ? Promise.reject(REFUSED) : id))).toBe('b');
  await refuse('a');
  expect(ids(shares())).toBe('b');
  setServers('b@west c');
  expect(ids(shares())).toBe('bc');
});

describe('zone affinity', () => {
  const FLEET = 'a@east b@east c@east d@west';

  it('stays in a healthy zone, and gives it up at the next refresh when it is busy', () => {
    const { shares, occupy, clock } = fakeBalancer(FLEET, { filters: [zoneAffinity('east')] });
    occupy('a', 2);
    expect(ids(shares())).toBe('abc');
    clock.advance(30_000);
    expect(ids(shares())).toBe('abcd');
  });

  it.each([
    [{}, 'bc'],
    [{ minAvailable: 3 }, 'bcd'],
    [{ maxUnavailableShare: 0.3 }, 'bcd'],
  ])('with one of three tripped and %j uses %s', async (options, expected) => {
    const { shares, refuse, setServers } = fakeBalancer(FLEET, { filters: [zoneAffinity('east', options)] });
    await refuse('a');
    setServers(FLEET);
    expect(ids(shares())).toBe(expected);
  });

  it('when exclusive has nothing rather than another zone', () => {
    expect(fakeBalancer('d@west', { filters: [zoneAffinity('east', { exclusive: true })] }).picks(1)).toBe('-');
  });
});

describe('subset', () => {
  const FLEET = [...'abcdefghijklmnopqrstuvwxyz'].join(' ');

  it('keeps its size, and replaces a tenth at each refresh', () => {
    const { shares, clock } = fakeBalancer(FLEET, { filters: [subset({ size: 10 })] });
    const before = ids(shares());
    clock.advance(30_000);
    const after = ids(shares());
    expect([before.length, after.length, [...after].filter((id) => !before.includes(id)).length]).toEqual([10, 10, 1]);
  });

  it('replaces those that failed or vanished, and no others', async () => {
    const { shares, refuse, setServers } = fakeBalancer(FLEET, { filters: [subset({ size: 5 })] });
    const [failed, vanished, ...rest] = ids(shares());
    await refuse(failed, 1);
    setServers(FLEET.replace(vanished, ''));
    const after = [...ids(shares())];
    expect(after).toHaveLength(5);
    expect([failed, vanished, ...rest].filter((id) => after.includes(id))).toEqual(rest);
  });

  it('takes all of a small fleet', async () => {
    const { shares, refuse, setServers } = fakeBalancer('a b', { filters: [subset()] });
    await refuse('a', 1);
    setServers('a b');
    expect(ids(shares())).toBe('ab');
  });
});
