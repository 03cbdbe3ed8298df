import { gzipSync } from 'node:zlib';
import { DiscoveryClient } from '@rollcall/client';
import { loadLiveSettings } from '@rollcall/config';
import { defer, folderWith, instance, serve, serveRegistry } from '@rollcall/testing';
import axios from 'axios';
import { Sender } from './sender';

async function fetching(listener) {
  const sender = new Sender();
  defer(() => sender.close());
  const { url } = await serve(listener);
  return (maxBytes = 100) => sender.fetch({ url, headers: {}, signal: new AbortController().signal }, maxBytes);
}

it('inflates a reply, and holds the result to the limit', async () => {
  const fetch = await fetching((_request, response) =>
    response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync('a'.repeat(100))),
  );
  expect((await fetch()).bytes.toString()).toBe('a'.repeat(100));
  await expect(fetch(99)).rejects.toThrow('larger than 99');
});

it('asks again when an idle connection closes under it, and not when a new one does', async () => {
  const answers = [true, false, true, false, false];
  const fetch = await fetching((request, response) => (answers.shift() ? response.end() : request.socket.destroy()));
  expect([(await fetch()).status, (await fetch()).status]).toEqual([200, 200]);
  await expect(fetch()).rejects.toThrow('socket hang up');
  expect(answers).toEqual([]);
});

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
