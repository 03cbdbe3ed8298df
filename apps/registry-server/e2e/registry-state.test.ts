import { readdirSync, readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { eurekaAt, instance } from '@rollcall/testing/fixtures';
import { rollcall, runRegistry } from '@rollcall/testing/processes';
import { freePort } from '@rollcall/testing/sockets';

/** A registry with no settings, on one port, that has had an instance drained and another weighted. */
async function operated() {
  const [home, port] = [folderWith(), await freePort()];
  const file = join(home, '.local/state/rollcall', `registry-${port}.json`);
  const options = { env: { HOME: home, XDG_STATE_HOME: '' } };
  const start = (...args: string[]) => runRegistry([`--port=${port}`, ...args], options);
  const registry = await start();
  const eureka = eurekaAt(registry.url);
  for (const id of ['drained', 'light', 'plain']) await eureka.register(instance('orders', id));
  await eureka.send('PUT', 'apps/orders/drained/status?value=OUT_OF_SERVICE');
  await eureka.send('PUT', 'apps/orders/light/metadata?weight=5');
  await registry.until(() => expect(readFileSync(file, 'utf8')).toContain('"weight"'));
  const listed = async () =>
    (await eureka.instancesOf('orders'))
      .map(({ instanceId, status, metadata }) => `${instanceId} ${status} ${metadata.weight ?? 1}`)
      .sort();
  return { registry, eureka, file, start, listed };
}

const AS_OPERATED = ['drained OUT_OF_SERVICE 1', 'light UP 5', 'plain UP 1'];

it('has its instances, drains and weights back after it was killed', async () => {
  const { registry, start, listed } = await operated();
  await registry.stop('SIGKILL');
  await start();
  expect(await listed()).toEqual(AS_OPERATED);
});

it("restores no instance whose lease has run out, and keeps operators' changes for its return, over any restarts", async () => {
  const { registry, eureka, file, start, listed } = await operated();
  await registry.stop();
  const yesterday = new Date(Date.now() - 86_400_000);
  utimesSync(file, yesterday, yesterday);
  await (await start()).stop();
  await start();
  expect((await eureka.get('apps/orders')).status).toBe(404);
  for (const id of ['drained', 'light', 'plain']) await eureka.register(instance('orders', id));
  expect(await listed()).toEqual(AS_OPERATED);
});

it('refuses a second node on its file, and goes on saving', async () => {
  const { registry, eureka, file } = await operated();
  const second = rollcall(['registry', '--port=0', '--state-file', file]);
  expect([await second.exited, second.stderr]).toEqual([
    1,
    expect.stringMatching(`in use by another registry.*process ${registry.child.pid}`),
  ]);
  await eureka.register(instance('orders', 'later'));
  await registry.until(() => expect(readFileSync(file, 'utf8')).toContain('later'));
});

it.each([
  [[], ['rollcall']],
  [['--no-state'], []],
])('with %j leaves %j under XDG_STATE_HOME', async (args, left) => {
  const home = folderWith();
  await (await runRegistry([`--port=${await freePort()}`, ...args], { env: { XDG_STATE_HOME: home } })).stop();
  expect(readdirSync(home)).toEqual(left);
});
