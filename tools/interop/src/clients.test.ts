import { eurekaAt, instanceAt } from '@rollcall/testing/fixtures';
import { runRegistry } from '@rollcall/testing/processes';
import { eventually } from '@rollcall/testing/time';
import { ODD_INSTANCE } from './odd-instance';
import { type ClientPeer, CLIENTS } from './peers/clients';

jest.setTimeout(120_000);

describe.each(Object.keys(CLIENTS))('%s', (name) => {
  const isSpring = name.startsWith('Spring');
  let eureka: ReturnType<typeof eurekaAt>;
  let registry: Awaited<ReturnType<typeof runRegistry>>;
  let peer: ClientPeer;

  const own = async () => (await eureka.instancesOf(peer.app))[0];
  const ownPath = async () => `apps/${peer.app}/${encodeURIComponent((await own()).instanceId)}`;
  const expectSeen = (app: string, ids: string[]) =>
    peer.program.until(async () => expect((await peer.sees(app)).map(({ id }) => id).sort()).toEqual(ids), 20_000);

  beforeAll(async () => {
    registry = await runRegistry(['--spring.security.user.name=ops', '--spring.security.user.password=s3cret']);
    eureka = eurekaAt(registry.url, { auth: 'ops:s3cret' });
    for (const record of [instanceAt('orders', 1), ODD_INSTANCE])
      expect((await eureka.register(record)).status).toBe(204);
    peer = await CLIENTS[name](`${registry.url.replace('//', '//ops:s3cret@')}/eureka/`);
  });

  it('registers with the credentials in its URL, and renews', async () => {
    await peer.program.until(async () => {
      const { status, hostName, leaseInfo } = (await eureka.get(await ownPath())).json.instance;
      expect([status, hostName]).toEqual(['UP', '127.0.0.1']);
      expect(leaseInfo.lastRenewalTimestamp).toBeGreaterThan(leaseInfo.registrationTimestamp);
    });
  });

  it('discovers others, with an odd record in the list', async () => {
    await expectSeen('orders', ['orders:1']);
    expect(await peer.sees('odd')).toHaveLength(1);
  });

  it('follows an arrival, an override, its removal, a cancellation and an eviction', async () => {
    await eureka.register(instanceAt('orders', 2, { metadata: { version: 'v2' } }));
    await expectSeen('orders', ['orders:1', 'orders:2']);
    expect((await peer.sees('orders')).find(({ id }) => id === 'orders:2')!.metadata).toMatchObject({ version: 'v2' });
    await eureka.send('PUT', 'apps/orders/orders:2/status?value=OUT_OF_SERVICE');
    await expectSeen('orders', ['orders:1']);
    await eureka.send('DELETE', 'apps/orders/orders:2/status?value=UP');
    await expectSeen('orders', ['orders:1', 'orders:2']);
    await eureka.send('DELETE', 'apps/orders/orders:1');
    await expectSeen('orders', ['orders:2']);
    await eureka.register(instanceAt('orders', 2, { lease: { renewalIntervalSecs: 1, durationSecs: 2 } }));
    await expectSeen('orders', []);
    expect(peer.complaints()).toEqual([]);
  });

  if (isSpring) {
    it('has done all that on deltas, with no hash mismatch', () => {
      const count = (text: string) => peer.program.stdout.split(text).length - 1;
      expect(count('Got delta update with apps hashcode')).toBeGreaterThan(4);
      expect(count('The Reconcile hashcodes do not match')).toBe(0);
      expect(count('Got full registry with apps hashcode')).toBe(1);
    });
  }

  it('comes back UP by itself after an override is removed', async () => {
    const path = await ownPath();
    await eureka.send('PUT', `${path}/status?value=OUT_OF_SERVICE`);
    expect((await own()).status).toBe('OUT_OF_SERVICE');
    await eureka.send('DELETE', `${path}/status`);
    await eventually(async () => expect((await own()).status).toBe('UP'));
  });

  it('leaves cleanly', async () => {
    await peer.program.stop();
    expect(await eureka.instancesOf(peer.app)).toEqual([]);
    expect(registry.logs.filter(({ level }) => level === 'error')).toEqual([]);
  });
});
