import { eurekaAt, instanceAt } from '@rollcall/testing/fixtures';
import { Program, runDemoService, runRegistry } from '@rollcall/testing/processes';
import { call, startLoad } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { runHaproxy } from './peers/haproxy';

jest.setTimeout(120_000);

async function runWithDns() {
  const registry = await runRegistry(['--dns-port=0']);
  return { registry, eureka: eurekaAt(registry.url), dnsPort: new URL(await registry.listening('dns')).port };
}

describe('dig', () => {
  let eureka: ReturnType<typeof eurekaAt>;
  let dnsPort: string;

  async function dig(...args: string[]) {
    const program = new Program('dig', ['-r', '@127.0.0.1', '-p', dnsPort, ...args]);
    expect(await program.exited).toBe(0);
    expect(program.stdout).not.toMatch(/malformed|extra bytes|mismatch/i);
    return program.stdout;
  }
  const answers = async (...args: string[]) => (await dig('+short', ...args)).split('\n').filter(Boolean).sort();
  const at = (ipAddr: string) => ({ hostName: ipAddr, ipAddr });

  beforeAll(async () => {
    ({ eureka, dnsPort } = await runWithDns());
    await eureka.register(instanceAt('orders', 1, { ...at('127.0.0.1'), metadata: { weight: '3' } }));
    await eureka.register(instanceAt('orders', 2, at('127.0.0.2')));
    await eureka.register(instanceAt('orders', 3, at('::1')));
    await eureka.register(instanceAt('orders', 4, { ...at('127.0.0.4'), status: 'DOWN' }));
  });

  it.each(['+notcp', '+tcp', '+noedns'])('gets the instances that are UP, with %s', async (mode) => {
    expect(await answers(mode, 'orders.service.rollcall', 'A')).toEqual(['127.0.0.1', '127.0.0.2']);
    expect(await answers(mode, 'ORDERS.service.rollcall', 'AAAA')).toEqual(['::1']);
    const found = [];
    for (const line of await answers(mode, 'orders.service.rollcall', 'SRV')) {
      const [, weight, port, target] = line.split(' ');
      found.push([port, weight, ...(await answers(mode, target, 'A', target, 'AAAA'))].join(' '));
    }
    expect(found.sort()).toEqual(['1 3 127.0.0.1', '2 1 127.0.0.2', '3 1 ::1']);
  });

  it('sees a drain at once', async () => {
    await eureka.send('PUT', 'apps/orders/orders:1/status?value=OUT_OF_SERVICE');
    expect(await answers('orders.service.rollcall')).toEqual(['127.0.0.2']);
  });

  it('is told to ask for a large app over TCP, and gets all that the registry lists', async () => {
    for (let port = 1; port <= 300; port++) await eureka.register(instanceAt('large', port));
    expect(await dig('+ignore', 'large.service.rollcall', 'SRV')).toMatch(/flags: qr aa tc/);
    const listed = (await eureka.instancesOf('large')).map(({ port }) => `1 1 ${port.$} 127-0-0-1.addr.rollcall.`);
    expect(await answers('large.service.rollcall', 'SRV')).toEqual(listed.sort());
  });

  it('is refused other names, and told that a name does not exist only once that is known', async () => {
    expect(await dig('example.test')).toMatch(/status: REFUSED[^]*recursion requested but not available/);
    expect(await dig('billing.service.rollcall')).toMatch(/status: NXDOMAIN[^]*SOA/);
    await eureka.send('PUT', 'apps/billing/from-before-a-restart');
    expect(await dig('billing.service.rollcall')).toContain('status: SERVFAIL');
  });
});

it('HAProxy follows a rolling deploy by SRV records, and fails no request', async () => {
  const { registry, dnsPort } = await runWithDns();
  const running = await Promise.all([
    runDemoService('provider', registry.url),
    runDemoService('provider', registry.url),
  ]);
  const haproxy = await runHaproxy(dnsPort, 'provider', '/payments/1');
  const url = `${haproxy.url}/payments/1`;

  const answered = new Set<string>();
  const load = startLoad(
    (agent) => call(url, { agent }),
    ({ status, json }) => status === 200 && Boolean(answered.add(json.instance.split(':').at(-1))),
    2,
  );
  for (const old of running) {
    const fresh = await runDemoService('provider', registry.url);
    await eventually(() => expect(answered).toContain(new URL(fresh.url).port));
    expect(await old.stop()).toBe(0);
  }
  const sentByThen = load.stats.sent;
  await eventually(() => expect(load.stats.sent).toBeGreaterThan(sentByThen + 100));
  expect((await load.stop()).failures).toEqual([]);
});
