import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import { createInstance, type Discovery } from 'rollcall/core';
import { createFetch, createHttpClient, get, post } from 'rollcall/http-client';

/** Nothing listens at either. */
export const ORIGINS = ['http://127.0.0.1:2', 'http://127.0.0.1:3'];
export const SLOW_MS = 300;

/** The mock answers `/slow` late, echoes `/upload`, and counts and fails each `/broken`. */
export function testCalls(brokenCalls: () => number): void {
  const instances = [2, 3].map((number) =>
    createInstance({
      app: 'stock',
      id: String(number),
      hostName: '127.0.0.1',
      ipAddr: '127.0.0.1',
      port: { number, enabled: true },
    }),
  );
  const discovery: Discovery = {
    instances: () => instances,
    services: () => ['stock'],
    subscribe: () => () => undefined,
  };
  const client = createHttpClient({
    service: 'stock',
    discovery,
    connectTimeoutMs: SLOW_MS / 3,
    endpoints: { slow: get('/slow'), upload: post('/upload').stream(), broken: post('/broken').body<object>() },
  });

  test('a reply may take longer than a connection', async () => assert.equal(await client.slow(), 'late'));
  test('a stream is uploaded', async () =>
    assert.equal(await client.upload({ body: Readable.from(['a', 'b']) }), 'ab'));
  test('a network error does not repeat a POST', async () => {
    await assert.rejects(client.broken({ body: {} }), { code: 'CALL_FAILED' });
    assert.equal(brokenCalls(), 1);
  });
  test('fetch is mocked too', async () => {
    const fetch = createFetch({ discovery });
    assert.equal(await (await fetch('http://stock/upload', { method: 'POST', body: 'ab' })).text(), 'ab');
    await assert.rejects(fetch('http://stock/broken', { method: 'POST' }));
    assert.equal(brokenCalls(), 2);
  });
}
