import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { eurekaAt, instance } from '@rollcall/testing/fixtures';
import { itWithRedis, runRedis } from '@rollcall/testing/redis';
import { call } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import type { Tree } from './tree';

/** Has a release store things with its own processes, and today's open them. */
export function describeStoredData(release: () => Tree, today: Tree, hasStateFile: boolean): void {
  async function expectRegistryKept(args: string[]): Promise<void> {
    const listed = async (url: string) =>
      (await eurekaAt(url).instancesOf('ORDERS')).map((record) => ({ ...record, leaseInfo: undefined }));
    const old = await release().registry(...args);
    const eureka = eurekaAt(old.url);
    for (const id of ['drained', 'light', 'left'])
      await eventually(async () => expect((await eureka.register(instance('ORDERS', id))).status).toBe(204));
    await eureka.send('PUT', 'apps/ORDERS/drained/status?value=OUT_OF_SERVICE');
    await eureka.send('PUT', 'apps/ORDERS/light/metadata?weight=5');
    await eureka.send('DELETE', 'apps/ORDERS/left');
    const stored = await listed(old.url);
    expect(stored).toMatchObject([{ status: 'OUT_OF_SERVICE' }, { metadata: { weight: '5' } }]);
    expect(await old.stop()).toBe(0);
    const { url } = await today.registry(...args);
    await eventually(async () => expect(new Set(await listed(url))).toEqual(new Set(stored)));
  }

  describe('has stored what opens whole today:', () => {
    itWithRedis('its registry in Redis', async () => expectRegistryKept(['--redis', (await runRedis()).url]));

    if (hasStateFile)
      it('its state file', () => expectRegistryKept(['--state-file', join(folderWith(), 'state.json')]));

    it("its client's backup file", async () => {
      const file = join(folderWith(), 'backup.json');
      const backup = `--rollcall.client.backup-file=${file}`;
      const registry = await release().registry();
      await release().service('provider', registry.url);
      const old = await release().service('consumer', registry.url, backup);
      await eventually(() => expect(readFileSync(file, 'utf8')).toContain('PROVIDER'));
      await Promise.all([old.stop('SIGKILL'), registry.stop('SIGKILL')]);
      const { url } = await today.service('consumer', registry.url, backup);
      await eventually(async () => expect((await call(`${url}/orders/7`)).json.payment).toMatchObject({ id: 7 }));
    });
  });
}
