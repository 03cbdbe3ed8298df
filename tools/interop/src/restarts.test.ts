import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { eurekaAt, instanceAt } from '@rollcall/testing/fixtures';
import { runRegistry } from '@rollcall/testing/processes';
import { call, serve, startLoad } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { runEurekaServer, runRibbonCaller, runSpringService, TRAINS } from './peers/java';

jest.setTimeout(240_000);

const POLLED = 'Got delta update with apps hashcode';
const REFUSED = / with status (?:code )?503/;
const FETCHED_ALL = 'Getting all instance registry info';

// One registry address through several lives. The provider is registered by hand, so that it comes back only when told.
describe('Spring callers that poll', () => {
  const newest = TRAINS.at(-1)!;
  let registry: Awaited<ReturnType<typeof runEurekaServer>> | Awaited<ReturnType<typeof runRegistry>>;
  let callers: { program: Awaited<ReturnType<typeof runSpringService>>; path: string }[];
  let provider: ReturnType<typeof instanceAt>;
  let stateFile: string;

  const eureka = () => eurekaAt(registry.url);
  const counts = (text: string | RegExp) => callers.map(({ program }) => program.stdout.split(text).length - 1);
  const callOf = ({ program, path }, agent?) => call(program.url + path, { agent });

  async function restart(...args: string[]) {
    await registry.stop('SIGKILL');
    registry = await runRegistry([`--port=${new URL(registry.url).port}`, ...args]);
  }

  /** Three times is long enough for what a caller has fetched to reach its balancer. */
  async function untilEachHasLogged(text: string | RegExp) {
    const before = counts(text);
    await eventually(
      () => counts(text).forEach((count, index) => expect(count).toBeGreaterThanOrEqual(before[index] + 3)),
      45_000,
    );
  }

  async function expectNoFailureThrough(events: () => Promise<void>) {
    const loads = callers.map((caller) =>
      startLoad(
        (agent) => callOf(caller, agent),
        ({ text }) => text === 'paid',
        1,
      ),
    );
    await events();
    for (const { sent, failures } of await Promise.all(loads.map(({ stop }) => stop()))) {
      expect(failures).toEqual([]);
      expect(sent).toBeGreaterThan(20);
    }
    for (const caller of callers) expect((await callOf(caller)).text).toBe('paid');
  }

  beforeAll(async () => {
    const { port } = await serve((_request, response) => setTimeout(() => response.end('paid'), 10));
    provider = instanceAt('provider', port, { vipAddress: 'provider', dirtyAtMs: 1, lease: { durationSecs: 600 } });
    registry = await runEurekaServer(newest);
    await eureka().register(provider);
    // Nothing listens at its port, so a call that reaches it fails.
    await eureka().register(instanceAt('provider', 1, { vipAddress: 'provider', dirtyAtMs: 1 }));
    await eureka().send('PUT', 'apps/provider/provider:1/status?value=OUT_OF_SERVICE');
    const url = `${registry.url}/eureka/`;
    const [spring, ribbon] = await Promise.all([
      // It repeats a refused request after a second, and gives up a fetch that outlasts its interval.
      runSpringService(newest, url, { 'eureka.client.registry-fetch-interval-seconds': 2 }),
      runRibbonCaller(url, '/provider/pay'),
    ]);
    callers = [
      { program: spring, path: '/call/provider/pay' },
      { program: ribbon, path: '/provider/pay' },
    ];
    await spring.until(async () => expect((await callOf(callers[0])).text).toBe('paid'));
    stateFile = join(folderWith({ 'state.json': (await call(`${url}apps`)).bytes }), 'state.json');
  });

  it('fail no call through a swap from Java, and a drain outlasts it', () =>
    expectNoFailureThrough(async () => {
      await restart(`--state-file=${stateFile}`);
      await eureka().register(instanceAt('provider', 1, { vipAddress: 'provider', dirtyAtMs: 2 }));
      await untilEachHasLogged(POLLED);
      expect((await eureka().get('apps/provider/provider:1')).json.instance.status).toBe('OUT_OF_SERVICE');
    }));

  it('fail no call through a SIGKILL with a state file', () =>
    expectNoFailureThrough(async () => {
      await restart(`--state-file=${stateFile}`);
      await eureka().send('DELETE', 'apps/provider/provider:1');
      await eventually(() => expect(readFileSync(stateFile, 'utf8')).not.toContain('"instanceId":"provider:1"'), 1_000);
      await restart(`--state-file=${stateFile}`);
      await untilEachHasLogged(POLLED);
      expect(await eureka().instancesOf('provider')).toMatchObject([{ instanceId: provider.id }]);
    }));

  it('fail no call through an empty restart, as a 503 does not make them fetch the full list', () =>
    expectNoFailureThrough(async () => {
      const fullFetches = counts(FETCHED_ALL);
      expect(fullFetches).not.toContain(0);
      await restart();
      await untilEachHasLogged(REFUSED);
      expect(counts(FETCHED_ALL)).toEqual(fullFetches);
      await eureka().register(provider);
      await untilEachHasLogged(POLLED);
    }));

  it('do lose the provider through an empty restart when recovery is off', async () => {
    await restart('--rollcall.registry.recovery-time=0');
    for (const caller of callers) await eventually(async () => expect((await callOf(caller)).status).not.toBe(200));
  });
});
