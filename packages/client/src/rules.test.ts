import { parseEndpoint, parseEndpoints } from '@rollcall/core/addresses';
import { Backoff } from '@rollcall/core/time';
import { instance } from '@rollcall/testing/fixtures';
import { FakeClock, seededRandom } from '@rollcall/testing/time';
import { InstanceCache } from './cache/instance-cache';
import { EndpointPool } from './connection/endpoint-pool';
import { ChangeLimiter } from './registration/change-limiter';
import { addressIn } from './registration/local-address';

it('backs off by doubling, with jitter, up to a bound', () => {
  const backoff = new Backoff(1_000, seededRandom());
  const waits = [200, 400, 800, 1_000, 1_000, 1_000].map((ceiling) => backoff.nextMs() / ceiling);
  for (const share of waits) expect(share >= 0.5 && share <= 1).toBe(true);
  expect(new Set(waits).size).toBe(waits.length);
  backoff.reset();
  expect(backoff.nextMs()).toBeLessThanOrEqual(200);
});

it('lets five changes through at once, and then two a second', () => {
  const limiter = new ChangeLimiter();
  expect([0, 0, 0, 0, 0, 0, 500, 60_000].map((nowMs) => limiter.reserveMs(nowMs))).toEqual([
    0, 0, 0, 0, 0, 500, 500, 0,
  ]);
});

it.each([
  [['10.0.0.0/8'], '10.1.2.3'],
  [['172.16.0.0/12', '192.168'], '192.168.1.5'],
  [['192\\.168\\..*', '10.0.0.0/8'], '192.168.1.5'],
  [['fd00::/8'], 'fd00::5'],
])('chooses for %j the address %s', (networks, expected) => {
  expect(addressIn(networks, ['127.0.0.1', '10.1.2.3', '192.168.1.5', 'fd00::5'])).toBe(expected);
});

describe('registry URLs', () => {
  it.each([
    ['http://h:1', 'http://h:1/eureka', 'http://h:1'],
    [' h:1/ ', 'http://h:1/eureka', 'http://h:1'],
    ['https://h/eureka/', 'https://h/eureka', 'https://h'],
    ['http://h/ctx/eureka/v2/', 'http://h/ctx/eureka/v2', 'http://h/ctx'],
    ['http://[::1]:1/ctx', 'http://[::1]:1/ctx/eureka', 'http://[::1]:1/ctx'],
    ['http://eureka', 'http://eureka/eureka', 'http://eureka'],
  ])('reads %s', (url, eurekaUrl, rootUrl) => {
    expect(parseEndpoint(url)).toMatchObject({ eurekaUrl, rootUrl });
  });

  it.each(['ftp://h', 'http://', 'http://user:hunter2', 'http://h?x'])('refuses %s without repeating it', (url) => {
    expect(() => parseEndpoint(url)).toThrow(/^A registry URL is not valid; write it like \S+$/);
  });
});

describe('the order of registries', () => {
  function pool() {
    const clock = new FakeClock();
    const subject = new EndpointPool({ zone: 'EAST', quarantineMs: 30_000, clock });
    const [far, first, second] = parseEndpoints({ west: 'http://far', east: 'http://first, http://second' });
    subject.setEndpoints([far, first, second]);
    return {
      clock,
      subject,
      first,
      second,
      order: () =>
        subject
          .candidates()
          .map(({ host }) => host)
          .join(' '),
    };
  }

  it('puts the own zone first, and a failed one last until its quarantine ends', () => {
    const { clock, subject, first, second, order } = pool();
    expect(order()).toBe('first second far');
    subject.failed(second);
    clock.advance(1);
    subject.failed(first);
    expect(order()).toBe('far second first');
    clock.advance(30_000);
    expect(order()).toBe('first second far');
  });

  it('stays with one that works, and returns to the preferred one after twenty minutes', () => {
    const { clock, subject, first, second, order } = pool();
    subject.failed(first);
    subject.succeeded(second);
    clock.advance(19 * 60_000);
    subject.succeeded(second);
    expect(order()).toBe('second first far');
    clock.advance(60_000);
    expect(order()).toBe('first second far');
  });
});

it('keeps a forgotten instance for one lease duration, out of the hash code, unless the registry speaks of it', () => {
  const clock = new FakeClock();
  const cache = new InstanceCache(clock, () => undefined);
  const [back, gone, silent] = ['back', 'gone', 'silent'].map((id) => instance('orders', id));
  const ids = () => (cache.dropOverdue(), cache.all().map(({ id }) => id));
  cache.replace([back, gone, silent], () => false);
  cache.replace([], () => true);
  expect([ids().length, cache.hashCode()]).toEqual([3, '']);
  clock.advance(89_999);
  cache.replace([back], () => true);
  cache.apply({ ...gone, action: 'DELETED' });
  expect([ids(), cache.hashCode()]).toEqual([['back', 'silent'], 'UP_1_']);
  clock.advance(1);
  expect(ids()).toEqual(['back']);
});
