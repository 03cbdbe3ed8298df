import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { eurekaAt, instanceAt } from '@rollcall/testing/fixtures';
import { Program, ROOT, runDemoService, runGateway, runRegistry } from '@rollcall/testing/processes';
import { call, freePort } from '@rollcall/testing/sockets';
import { ODD_INSTANCE } from './odd-instance';

it('discovers and scrapes a service, and drops it when it leaves', async () => {
  const registry = await runRegistry([
    '--rollcall.security.tokens[0].token=scrape',
    '--rollcall.security.tokens[0].role=read',
    '--spring.security.user.password=s3cret',
  ]);
  const withPassword = registry.url.replace('//', '//user:s3cret@');
  expect((await eurekaAt(registry.url, { auth: 'user:s3cret' }).register(ODD_INSTANCE)).status).toBe(204);
  const folder = folderWith({
    'prometheus.yml': `
scrape_configs:
  - job_name: fleet
    scrape_interval: 1s
    metrics_path: /actuator/prometheus
    eureka_sd_configs:
      - server: ${registry.url}/eureka/
        refresh_interval: 1s
        authorization: { credentials: scrape }
    relabel_configs:
      - { source_labels: [__meta_eureka_app_name], regex: PROVIDER, action: keep }
      - { source_labels: [__meta_eureka_app_instance_metadata_zone], target_label: zone }
`,
  });
  const address = `127.0.0.1:${await freePort()}`;
  const prometheus = new Program('prometheus', [
    `--config.file=${join(folder, 'prometheus.yml')}`,
    `--storage.tsdb.path=${join(folder, 'data')}`,
    `--web.listen-address=${address}`,
  ]);
  const targets = async () => (await call(`http://${address}/api/v1/targets`)).json.data;
  await prometheus.until(async () => expect((await targets()).droppedTargets).toHaveLength(1));

  const provider = await runDemoService('provider', withPassword, ['--eureka.instance.metadata-map.zone=east']);
  await prometheus.until(async () =>
    expect((await targets()).activeTargets).toMatchObject([
      { health: 'up', scrapeUrl: `${provider.url}/actuator/prometheus`, labels: { zone: 'east' } },
    ]),
  );
  await provider.stop();
  await prometheus.until(async () => expect((await targets()).activeTargets).toEqual([]));
}, 120_000);

it('has alert rules that pass their tests, on metrics that exist and that the manual lists', async () => {
  const promtool = new Program('promtool', ['test', 'rules', 'monitoring/alerts.test.yml']);
  expect([await promtool.exited, promtool.stderr]).toEqual([0, '']);

  const namesIn = (text: string) => [...new Set(text.match(/\brollcall_\w+/g))].sort();
  const read = (file: string) => readFileSync(join(ROOT, file), 'utf8');
  const used = namesIn(read('monitoring/alerts.yml'));
  expect(used).toEqual(namesIn(read('docs/guides/production.md')));
  const registry = await runRegistry([`--state-file=${join(folderWith(), 'state.json')}`]);
  await eurekaAt(registry.url).register(instanceAt('orders', Number(new URL(registry.url).port)));
  const gateway = await runGateway(registry.url);
  await call(`${await gateway.listening('gateway')}/orders/x`);
  const scrapes = [registry.url, await gateway.listening('admin')].map((url) => call(`${url}/actuator/prometheus`));
  expect(namesIn((await Promise.all(scrapes)).map(({ text }) => text).join())).toEqual(expect.arrayContaining(used));
});
