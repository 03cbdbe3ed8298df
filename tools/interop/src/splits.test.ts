import { eurekaAt, instanceAt } from '@rollcall/testing/fixtures';
import { finished, runRegistry } from '@rollcall/testing/processes';
import { call, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { runHaproxy } from './peers/haproxy';
import { runSpringService, TRAINS } from './peers/java';

jest.setTimeout(120_000);

/** By turns, the new version would get 40% of the calls. */
const VERSIONS = ['1.0.0', '1.0.0', '1.0.0', '2.0.0', '2.0.0'];
/** Both balancers deal calls in cycles, and this is a whole number of each cycle here. So exact counts can be had. */
const CALLS = 240;

let registry: Awaited<ReturnType<typeof runRegistry>>;
const callers = { spring: '', haproxy: '' };

beforeAll(async () => {
  registry = await runRegistry(['--dns-port=0']);
  for (const version of VERSIONS) {
    const { port } = await serve((_request, response) => response.end(version));
    const lease = { renewalIntervalSecs: 300, durationSecs: 900 };
    await eurekaAt(registry.url).register(instanceAt('orders', port, { metadata: { version }, lease }));
  }
  const [spring, haproxy] = await Promise.all([
    runSpringService(TRAINS.at(-1), `${registry.url}/eureka/`, {
      'spring.cloud.loadbalancer.configurations': 'weighted',
      // Long enough for two counts between two shuffles.
      'eureka.client.registry-fetch-interval-seconds': 5,
    }),
    runHaproxy(new URL(await registry.listening('dns')).port, 'orders', '/'),
  ]);
  Object.assign(callers, { spring: `${spring.url}/call/orders/x`, haproxy: haproxy.url });
});

async function callsToNewVersion(url: string): Promise<number> {
  const answers = [];
  while (answers.length < CALLS) answers.push((await call(url)).text);
  expect(answers.filter((answer) => !VERSIONS.includes(answer))).toEqual([]);
  return answers.filter((answer) => answer === '2.0.0').length;
}

/**
 * One count may match by chance while the caller changes over, so two in a row must. Any may miss, as Spring shuffles
 * its list at each fetch, which breaks the cycle that is under way.
 */
async function expectShare(url: string, least: number, most = least): Promise<void> {
  const expectCount = async () => {
    const count = await callsToNewVersion(url);
    expect(count).toBeGreaterThanOrEqual(least);
    expect(count).toBeLessThanOrEqual(most);
  };
  await eventually(() => expectCount().then(expectCount), 100_000);
}

async function split(argument: string): Promise<void> {
  expect(await finished('split', 'orders', argument, '--registry', registry.url)).toMatchObject({ code: 0 });
}

describe("Spring's weighted balancer, and HAProxy by SRV records,", () => {
  it.each([5, 25])('give %d in 100 calls to a version that has two of five instances', async (percent) => {
    await split(`2.0.0=${percent}`);
    await Promise.all(Object.values(callers).map((url) => expectShare(url, (CALLS * percent) / 100)));
  });

  it('keep calls from a version with no share', async () => {
    await split('2.0.0=0');
    // Spring takes a weight of 0 for 1, so each of the two instances still gets one call in a cycle of about 10,000.
    await Promise.all([expectShare(callers.spring, 0, 2), expectShare(callers.haproxy, 0)]);
  });

  it('take turns again once the split is cleared', async () => {
    await split('--clear');
    await Promise.all(Object.values(callers).map((url) => expectShare(url, CALLS * 0.4)));
  });
});
