import { fixedDiscovery, instanceAt } from '@rollcall/testing/fixtures';
import { discoveryServerList, type IRule, LoadBalancer } from '.';

function balancerOver(discovery: ReturnType<typeof fixedDiscovery>, rule?: IRule) {
  return new LoadBalancer({ name: 'orders', serverList: discoveryServerList(discovery, 'orders'), rule });
}

it('takes turns, and follows the list', () => {
  const discovery = fixedDiscovery(instanceAt('orders', 1), instanceAt('orders', 2), instanceAt('orders', 3));
  const balancer = balancerOver(discovery);
  const ports = (count: number) => Array.from({ length: count }, () => balancer.choose()?.port);
  expect(ports(4)).toEqual([1, 2, 3, 1]);
  discovery.set(instanceAt('orders', 9));
  expect(ports(2)).toEqual([9, 9]);
});

it('takes a rule of the user', async () => {
  const balancer = balancerOver(fixedDiscovery(instanceAt('orders', 1), instanceAt('orders', 2)), {
    choose: (servers) => servers.at(-1),
  });
  expect(await balancer.execute(async ({ origin }) => origin)).toBe('http://127.0.0.1:2');
});

it('says so when nothing is up', async () => {
  await expect(balancerOver(fixedDiscovery()).execute(jest.fn())).rejects.toMatchObject({
    code: 'NO_INSTANCE',
    message: expect.stringContaining('"orders"'),
  });
});

it('prefers an enabled secure port, and brackets IPv6', () => {
  const record = instanceAt('orders', 80, {
    hostName: '::1',
    securePort: { number: 8443, enabled: true },
    metadata: { zone: 'a' },
  });
  expect(balancerOver(fixedDiscovery(record)).choose()).toMatchObject({
    origin: 'https://[::1]:8443',
    secure: true,
    zone: 'a',
  });
});

it.each([
  { hostName: 'user@127.0.0.1' },
  { hostName: '127.0.0.1/x#' },
  { port: { number: 0, enabled: true } },
  { port: { number: 80, enabled: false } },
])('leaves out a record with %j', (fields) => {
  expect(balancerOver(fixedDiscovery(instanceAt('orders', 80, fields))).choose()).toBeUndefined();
});
