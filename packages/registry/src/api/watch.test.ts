import { defer } from '@rollcall/testing/cleanup';
import { instance, recordingLogger } from '@rollcall/testing/fixtures';
import { call, open } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { serveRegistry } from '../../testing/registry';

async function watch(url: string, query = '', lastEventId?: string) {
  const response = await open(`${url}/api/v1/watch${query}`, {
    headers: lastEventId ? { 'last-event-id': lastEventId } : {},
  });
  let text = '';
  response
    .setEncoding('utf8')
    .on('data', (chunk) => (text += chunk))
    .on('error', () => undefined);
  defer(() => response.destroy());
  await eventually(() => expect(text).toMatch(/^:$/m));
  const events = () =>
    Array.from(text.matchAll(/^id: (.*)\nevent: (.*)\ndata: (.*)\n\n/gm), ([, id, event, data]) => ({
      id,
      event,
      data: JSON.parse(data),
    }));
  const summary = () =>
    events().map(({ event, data }) =>
      event === 'snapshot'
        ? `snapshot ${data.applications.apps__hashcode}`
        : `${data.type} ${data.instance.instanceId}`,
    );
  return {
    response,
    events,
    text: () => text,
    sees: (...expected: string[]) => eventually(() => expect(summary()).toEqual(expected)),
  };
}

it('sends a snapshot, and then each change once and in order', async () => {
  const { url, registry } = await serveRegistry();
  registry.register(instance('orders', 'o1'));
  const watcher = await watch(url);
  expect(watcher.response.headers['content-type']).toMatch(/^text\/event-stream/);
  registry.register(instance('orders', 'o\n\ndata: 2', { lease: { durationSecs: 1 } }));
  registry.renew('orders', 'o1');
  registry.overrideStatus('orders', 'o1', 'DOWN');
  registry.cancel('orders', 'o1');
  await watcher.sees(
    'snapshot UP_1_',
    'registered o\n\ndata: 2',
    'statusChanged o1',
    'cancelled o1',
    'evicted o\n\ndata: 2',
  );
});

it('filters by app, in any case', async () => {
  const { url, registry } = await serveRegistry();
  for (const app of ['orders', 'billing']) registry.register(instance(app, `${app}1`));
  const watcher = await watch(url, '?app=Orders&app=later');
  for (const app of ['billing', 'orders', 'later']) registry.register(instance(app, `${app}2`));
  await watcher.sees('snapshot UP_1_', 'registered orders2', 'registered later2');
});

it.each([
  [0, []],
  [3, ['registered n0', 'registered n1', 'registered n2']],
  [4, ['snapshot UP_6_']],
])('after a break of %i changes, with room for 3, sends %j', async (missed, expected) => {
  const { url, registry } = await serveRegistry({ watch: { historySize: 3 } });
  for (const id of ['o1', 'o2']) registry.register(instance('orders', id));
  const [{ id }] = (await watch(url)).events();
  for (let index = 0; index < missed; index++) registry.register(instance('orders', `n${index}`));
  const resumed = await watch(url, '', id);
  registry.cancel('orders', 'o1');
  await resumed.sees(...expected, 'cancelled o1');
});

it("sends a snapshot for another registry's id, and for nonsense", async () => {
  const [{ id }] = (await watch((await serveRegistry()).url)).events();
  const { url } = await serveRegistry();
  for (const lastEventId of [id, 'nonsense']) await (await watch(url, '', lastEventId)).sees('snapshot ');
});

it('sends keep-alive comments', async () => {
  const watcher = await watch((await serveRegistry({ watch: { keepAliveMs: 10 } })).url);
  await eventually(() => expect(watcher.text().match(/^: keep-alive$/gm)!.length).toBeGreaterThan(1));
});

it('drops a reader that stalls, and goes on serving the others', async () => {
  const logger = recordingLogger();
  const { url, registry, api } = await serveRegistry({ logger, watch: { maxBufferBytes: 256 * 1024 } });
  const [stalled, healthy] = [await watch(url), await watch(url)];
  stalled.response.pause();
  // The system's own socket buffers fill first.
  let sent = 0;
  while (api.watcherCount === 2 && sent < 1_000) {
    registry.register(instance('orders', 'big', { metadata: { a: 'x'.repeat(100_000), turn: `turn${++sent}` } }));
    await eventually(() => expect(healthy.text().slice(-1_000)).toContain(`"turn${sent}"`));
  }
  expect(api.watcherCount).toBe(1);
  expect(logger.said('warn')).toEqual(['Dropped a watcher that stopped reading']);
  expect(healthy.events()).toHaveLength(sent + 1);
});

it('does not count a large snapshot against the buffer', async () => {
  const { url, registry, api } = await serveRegistry({ watch: { maxBufferBytes: 10_000 } });
  for (let index = 0; index < 200; index++)
    registry.register(instance('orders', `o${index}`, { metadata: { a: 'x'.repeat(100_000) } }));
  const [unread, small] = [await open(`${url}/api/v1/watch`), await watch(url, '?app=billing')];
  defer(() => unread.on('error', () => undefined).destroy());
  registry.register(instance('billing', 'b1'));
  await small.sees('snapshot ', 'registered b1');
  expect(api.watcherCount).toBe(2);
});

it('refuses watchers beyond the limit, until one leaves', async () => {
  const { url, api } = await serveRegistry({ watch: { maxWatchers: 1 } });
  const first = await watch(url);
  expect(await call(`${url}/api/v1/watch`)).toMatchObject({
    status: 503,
    text: expect.stringContaining('limit of 1 readers'),
  });
  first.response.destroy();
  await eventually(() => expect(api.watcherCount).toBe(0));
  await (await watch(url)).sees('snapshot ');
});

it('follows a large snapshot with the changes that came while it was encoded', async () => {
  const intercept = (_request, _response, pass) => {
    pass();
    setImmediate(() => registry.cancel('orders', 'o0'));
  };
  const { url, registry } = await serveRegistry({ intercept });
  for (let index = 0; index < 1_000; index++) registry.register(instance('orders', `o${index}`));
  await (await watch(url)).sees('snapshot UP_1000_', 'cancelled o0');
});
