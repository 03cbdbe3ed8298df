import { eurekaAt, instance } from '@rollcall/testing/fixtures';
import { finished, rollcall as startCommand, runRegistry } from '@rollcall/testing/processes';
import { call, freePort } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { runEurekaPeer, TRAINS } from './peers/java';

describe.each(TRAINS)('a cluster of a Rollcall node and a Spring Cloud %s Eureka server', (train) => {
  const urls = { java: '', rollcall: '' };
  let java: Awaited<ReturnType<typeof runEurekaPeer>>;
  let rollcall: Awaited<ReturnType<typeof runRegistry>>;

  /** The live record, which no cache holds back. */
  const recordAt = async (url: string, id: string) => (await eurekaAt(url).get(`apps/ORDERS/${id}`)).json?.instance;
  const shows = (url: string, id: string, expected?: object) =>
    eventually(async () => expect(await recordAt(url, id)).toEqual(expected && expect.objectContaining(expected)));
  const record = (id: string, fields = {}) => instance('orders', id, { dirtyAtMs: Date.now(), ...fields });
  /** A write that its receiver takes for a peer's, and so keeps to itself. */
  const quietly = (url: string) => eurekaAt(url, { headers: { 'x-netflix-discovery-replication': 'true' } });

  beforeAll(async () => {
    const port = await freePort();
    rollcall = await runRegistry([
      '--peer',
      `http://127.0.0.1:${port}/eureka/`,
      '--rollcall.registry.replication.start-timeout=0',
    ]);
    await eurekaAt(rollcall.url).register(record('early'));
    java = await runEurekaPeer(train, port, [rollcall.url]);
    Object.assign(urls, { java: java.url, rollcall: rollcall.url });
  }, 120_000);

  it('gives a Java node that starts later what it missed', async () => {
    await shows(java.url, 'early', { status: 'UP' });
    await eventually(async () =>
      expect((await call(`${rollcall.url}/api/v1/status`)).json.links).toMatchObject([{ kind: 'eureka', state: 'up' }]),
    );
  });

  describe.each([
    ['java', 'rollcall'],
    ['rollcall', 'java'],
  ] as const)('from %s to %s', (from, to) => {
    it('carries a registration, heartbeats, an override, its removal, metadata and a cancellation', async () => {
      const id = `life-${from}`;
      const source = eurekaAt(urls[from]);
      const first = record(id, { metadata: { zone: 'a' } });
      await source.register(first);
      await shows(urls[to], id, { status: 'UP', metadata: { zone: 'a' }, lastDirtyTimestamp: String(first.dirtyAtMs) });

      const renewedAt = async () => (await recordAt(urls[to], id)).leaseInfo.lastRenewalTimestamp;
      const before = await renewedAt();
      await source.send('PUT', `apps/ORDERS/${id}?status=UP&lastDirtyTimestamp=${first.dirtyAtMs}`);
      await eventually(async () => expect(await renewedAt()).toBeGreaterThan(before));

      await source.send('PUT', `apps/ORDERS/${id}/status?value=OUT_OF_SERVICE`);
      await shows(urls[to], id, { status: 'OUT_OF_SERVICE', overriddenStatus: 'OUT_OF_SERVICE' });
      await source.send('PUT', `apps/ORDERS/${id}/metadata?weight=3`);
      await shows(urls[to], id, { status: 'OUT_OF_SERVICE', metadata: { zone: 'a', weight: '3' } });
      await source.send('DELETE', `apps/ORDERS/${id}/status`);
      await shows(urls[to], id, { status: 'UNKNOWN', overriddenStatus: 'UNKNOWN' });
      await source.register(record(id));
      await shows(urls[to], id, { status: 'UP', overriddenStatus: 'UNKNOWN' });
      await source.send('DELETE', `apps/ORDERS/${id}`);
      await shows(urls[to], id, undefined);
    });

    it('repairs the receiver after a 404, and the sender after a 409', async () => {
      const id = `repair-${from}`;
      const first = record(id);
      const renew = () => eurekaAt(urls[from]).send('PUT', `apps/ORDERS/${id}?lastDirtyTimestamp=${first.dirtyAtMs}`);
      await quietly(urls[from]).register(first);
      expect(await recordAt(urls[to], id)).toBeUndefined();
      await renew();
      await shows(urls[to], id, { status: 'UP' });
      await quietly(urls[to]).register(record(id, { status: 'DOWN' }));
      await renew();
      await shows(urls[from], id, { status: 'DOWN' });
    });
  });

  it('lets a new Rollcall node copy the Java one, with its overrides', async () => {
    await eurekaAt(java.url).register(record('drained'));
    await eurekaAt(java.url).send('PUT', 'apps/ORDERS/drained/status?value=OUT_OF_SERVICE');
    await eventually(async () =>
      expect((await eurekaAt(java.url).get('apps/?regions=local-only')).text).toContain('OUT_OF_SERVICE'),
    );
    const newcomer = await runRegistry(['--peer', `${java.url}/eureka/`]);
    expect(await recordAt(newcomer.url, 'early')).toMatchObject({ status: 'UP' });
    expect(await recordAt(newcomer.url, 'drained')).toMatchObject({ overriddenStatus: 'OUT_OF_SERVICE' });
  });

  it('can be listed, watched, drained and undrained from the command line', async () => {
    const at = ['--json', '--registry', java.url];
    await eurekaAt(java.url).register(instance('steered', 'host:steered:1'));
    await eventually(async () => expect((await finished('ls', 'steered', ...at)).stdout).toContain('"host:steered:1"'));
    const watch = startCommand(['watch', ...at]);
    expect((await finished('drain', 'steered', 'host:steered:1', ...at)).stderr).toContain('Add --yes');
    for (const [command, status, ...flags] of [
      ['drain', 'OUT_OF_SERVICE', '--yes'],
      ['undrain', 'UP'],
    ]) {
      expect(JSON.parse((await finished(command, 'steered', 'host:steered:1', ...flags, ...at)).stdout)).toMatchObject({
        status,
      });
      await watch.until(() => expect(watch.logs.findLast(({ app }) => app === 'STEERED')).toMatchObject({ status }));
    }
    expect((await finished('drain', 'steered', 'none', ...at)).code).toBe(3);
  });

  describe('with orders given at the Rollcall node', () => {
    const order = async (...args: string[]) =>
      expect(await finished(...args, '--registry', rollcall.url)).toMatchObject({ code: 0 });
    const bothShow = (id: string, expected: object) =>
      Promise.all(Object.values(urls).map((url) => shows(url, id, expected)));
    const DRAINED = { status: 'OUT_OF_SERVICE', overriddenStatus: 'OUT_OF_SERVICE' };
    const FREE = { status: 'UP', overriddenStatus: 'UNKNOWN' };

    it('drains a zone at the Java node, also for instances that register later at either, and lifts that', async () => {
      const inZone = (id: string, zone = 'east') => record(id, { metadata: { zone } });
      await eurekaAt(java.url).register(inZone('east-1'));
      await eurekaAt(java.url).register(inZone('west-1', 'west'));
      for (const id of ['east-1', 'west-1']) await bothShow(id, FREE);

      await order('drain', 'orders', '--zone', 'east');
      await bothShow('east-1', DRAINED);
      await eurekaAt(java.url).register(inZone('east-2'));
      await eurekaAt(rollcall.url).register(inZone('east-3'));
      for (const id of ['east-2', 'east-3']) await bothShow(id, DRAINED);
      await bothShow('west-1', FREE);

      await order('undrain', 'orders', '--zone', 'east');
      for (const id of ['east-1', 'east-2', 'east-3']) await bothShow(id, FREE);
      // Java keeps overrides apart from the records, and would put one that it still had on the next registration.
      await eurekaAt(java.url).register(inZone('east-1', 'EAST'));
      await bothShow('east-1', { ...FREE, metadata: { zone: 'EAST' } });
    });

    it('leaves no weight or override at either node after a split, though records crossed while it held', async () => {
      const own = { old: { version: '1', weight: '7' }, canary: { version: '2' }, late: { version: '2' } };
      await eurekaAt(java.url).register(record('old', { metadata: own.old }));
      await eurekaAt(rollcall.url).register(record('canary', { metadata: own.canary }));
      for (const id of ['old', 'canary']) await bothShow(id, FREE);

      await order('split', 'orders', '2=5');
      await eurekaAt(rollcall.url).register(record('late', { metadata: own.late }));
      await shows(rollcall.url, 'late', { metadata: expect.objectContaining({ 'rollcall.share': '5' }) });
      await shows(java.url, 'late', FREE);
      const edited = { ...own.old, colour: 'blue' };
      await eurekaAt(rollcall.url).send('PUT', 'apps/ORDERS/old/metadata?colour=blue');
      await shows(java.url, 'old', { metadata: expect.objectContaining({ colour: 'blue' }) });

      await order('split', 'orders', '--clear');
      for (const [id, metadata] of Object.entries({ old: edited, canary: own.canary, late: own.late }))
        await bothShow(id, { ...FREE, metadata });
    });

    it('leaves no weight at a Java node that was behind, and took the record from the 409 to its heartbeat', async () => {
      await eurekaAt(java.url).register(record('behind', { metadata: { version: '2' } }));
      await bothShow('behind', FREE);
      await order('split', 'orders', '2=5');
      const metadata = { version: '2', build: 'next' };
      await quietly(rollcall.url).register(record('behind', { metadata }));
      await eurekaAt(java.url).send('PUT', 'apps/ORDERS/behind');
      await shows(java.url, 'behind', { metadata: expect.objectContaining(metadata) });
      await order('split', 'orders', '--clear');
      await bothShow('behind', { ...FREE, metadata });
    });
  });

  it('can be read as a remote region', async () => {
    const { url } = await runRegistry([`--eureka.server.remote-region-urls-with-name.west=${java.url}/eureka/`]);
    await eventually(async () => expect((await eurekaAt(url).get('apps?regions=west')).text).toContain('"early"'));
  });

  it('keeps an override through a restart of the Java node, which copies only what is UP', async () => {
    await eurekaAt(java.url).register(record('kept'));
    await shows(rollcall.url, 'kept', { status: 'UP' });
    await eurekaAt(rollcall.url).send('PUT', 'apps/ORDERS/kept/status?value=OUT_OF_SERVICE');
    await shows(java.url, 'kept', { status: 'OUT_OF_SERVICE' });
    await java.stop('SIGKILL');
    const restarted = await runEurekaPeer(train, java.port, [rollcall.url]);
    await eurekaAt(restarted.url).register(record('kept'));
    for (const url of Object.values(urls)) await shows(url, 'kept', { status: 'OUT_OF_SERVICE' });
  }, 120_000);

  it('leaves no replication error in either log', () => {
    expect(java.stdout).not.toMatch(/ERROR.*ReplicationTaskProcessor|Batch update failure/);
    expect(rollcall.warnings.filter((warning) => /Skipped|refused "/.test(warning))).toEqual([]);
  });
});
