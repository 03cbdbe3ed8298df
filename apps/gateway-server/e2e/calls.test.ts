import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DiscoveryClient } from '@rollcall/client';
import { createHttpClient, get, post } from '@rollcall/http-client';
import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { node, programFile, runGateway, runRegistry } from '@rollcall/testing/processes';
import { call, startLoad } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';

it('infers path parameters, bodies and results', async () => {
  const flags = ['--ignoreConfig', '--noEmit', '--strict', '--skipLibCheck', '--module', 'node20', '--types', 'node'];
  const compiler = node([require.resolve('typescript/bin/tsc'), ...flags, programFile('typed-client.ts')]);
  expect([await compiler.exited, compiler.stdout]).toEqual([0, '']);
});

it('fails no GET and repeats no POST when one of three providers is killed under load', async () => {
  const journal = join(folderWith({ journal: '' }), 'journal');
  const registry = await runRegistry();
  const providers = [1, 2, 3].map(() => node([programFile('recording-provider.mjs'), registry.url, journal]));
  const discovery = new DiscoveryClient({ registry: registry.url });
  defer(() => discovery.stop());
  await discovery.start();
  await eventually(() => expect(discovery.instances('provider')).toHaveLength(3));
  const gateway = await runGateway(registry.url);
  const client = createHttpClient({
    service: 'provider',
    discovery,
    endpoints: { read: get('/').raw(), write: post('/:id').body().raw() },
  });

  let posts = 0;
  const acknowledged = new Set<string>();
  const posting = (send: (id: number, agent) => Promise<{ status: number }>) => async (agent) => {
    const id = posts++;
    const reply = await send(id, agent);
    if (reply.status === 200) acknowledged.add(`/${id}`);
    return reply;
  };
  const [reads, writes] = [
    [() => client.read(), (agent) => call(`${gateway.url}/provider/`, { agent })],
    [
      posting((id) => client.write({ params: { id }, body: {} })),
      posting((id, agent) => call(`${gateway.url}/provider/${id}`, { agent, method: 'POST', body: '{}' })),
    ],
  ].map((senders) => senders.map((send) => startLoad(send, ({ status }) => status === 200)));
  const moreCalls = () => {
    const targets = [...reads, ...writes].map(({ stats }) => ({ stats, sent: stats.sent + 150 }));
    return eventually(() => expect(targets.every(({ stats, sent }) => stats.sent > sent)).toBe(true), 25_000);
  };

  await moreCalls();
  await providers[0].stop('SIGKILL');
  await moreCalls();
  await Promise.all([...reads, ...writes].map(({ stop }) => stop()));

  expect(discovery.instances('provider')).toHaveLength(3);
  expect(reads.flatMap(({ stats }) => stats.failures)).toEqual([]);
  const received = readFileSync(journal, 'utf8').trim().split('\n');
  expect(new Set(received).size).toBe(received.length);
  expect([...acknowledged].filter((id) => !received.includes(id))).toEqual([]);
  // Only a POST on a connection that the kill cut can fail; those that were refused went elsewhere.
  for (const { stats } of writes) expect(stats.failures.length).toBeLessThanOrEqual(8);
});
