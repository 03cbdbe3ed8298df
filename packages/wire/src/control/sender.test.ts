import { gzipSync } from 'node:zlib';
import { defer } from '@rollcall/testing/cleanup';
import { serve } from '@rollcall/testing/sockets';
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
