import { text } from 'node:stream/consumers';
import { defer } from '@rollcall/testing/cleanup';
import { call, open, serve } from '@rollcall/testing/sockets';
import { readEvents } from '@rollcall/testing/streams';
import { eventually } from '@rollcall/testing/time';
import { EventStreams, jsonEvents } from './event-streams';

async function setUp(maxReaders = 10) {
  const onInterval = () => streams.keepingUp().forEach((reader) => reader.write(jsonEvents([reader.wants])));
  const streams = new EventStreams<string>({ maxReaders, intervalMs: 5, onInterval });
  defer(() => streams.close());
  const { url } = await serve((request, response) => streams.admit(response, request.url));
  return { streams, url };
}

it('sends each reader what it has asked for', async () => {
  const { url } = await setUp();
  const [a, b] = [await readEvents(`${url}/a`), await readEvents(`${url}/b`)];
  await eventually(() => expect([a.data[1], b.data[1]]).toEqual(['/a', '/b']));
});

it('refuses readers beyond its limit, until one leaves', async () => {
  const { url } = await setUp(1);
  const first = await readEvents(url);
  expect(await call(url)).toMatchObject({ status: 503, headers: { 'retry-after': '10' } });
  first.close();
  await eventually(async () => expect((await call(url, { method: 'HEAD' })).status).toBe(200));
});

it('passes over a reader that has stopped reading, and drops it at the close', async () => {
  const { streams, url } = await setUp();
  const stopped = await open(url);
  for (const reader of streams) reader.write('x'.repeat(32 * 1024 * 1024));
  expect([streams.size, streams.keepingUp()]).toEqual([1, []]);
  streams.close();
  await expect(text(stopped)).rejects.toThrow('aborted');
  expect((await call(url)).text).toContain('shutting down');
});
