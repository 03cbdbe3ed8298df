import { DiscoveryClient } from '@rollcall/client';
import { serveRegistry } from '@rollcall/registry/testing/registry';
import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { instance } from '@rollcall/testing/fixtures';
import { serve } from '@rollcall/testing/sockets';
import axios from 'axios';
import { loadLiveSettings } from '..';

it("is out of reach of the program's axios set-up", async () => {
  axios.defaults.auth = { username: 'app', password: 'secret' };
  axios.interceptors.request.use((config) => (config.headers.set('x-app', 'secret'), config));
  axios.interceptors.response.use(({ data }) => data);
  const seen = new Set<string>();
  const note = ({ headers }) => seen.add(`${headers.authorization} ${headers['x-app']}`);

  const { url, registry } = await serveRegistry({ intercept: (request, _response, pass) => (note(request), pass()) });
  registry.register(instance('orders', 'o1'));
  const client = new DiscoveryClient({ registry: url, token: 'ours' });
  defer(() => client.stop());
  await client.start();
  expect(client.instances('orders')).toHaveLength(1);

  const config = await serve((request, response) => {
    note(request);
    response.end(JSON.stringify({ name: 'a', profiles: [], propertySources: [] }));
  });
  const args = ['--spring.application.name=a', `--spring.config.import=configserver:${config.url}`];
  await loadLiveSettings({ cwd: folderWith(), args, env: {} });
  expect([...seen]).toEqual(['Bearer ours undefined', 'undefined undefined']);
});
