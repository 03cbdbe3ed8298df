// The HTTP client when calls go wrong: retries, deadlines, signals, errors and fallbacks.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Breakers, runInRequestScope } from '@rollcall/breaker';
import type { RollcallError } from '@rollcall/core';
import { controlsOf, createHttpClient, get, post } from '@rollcall/http-client';
import { deferred, listen } from './support.mjs';

const hanging = deferred<{ closed: Promise<unknown> }>();
const busy = await listen((_request, response) => response.writeHead(503).end());
const well = await listen(({ url, headers }, response) => {
  if (url === '/hang') hanging.resolve({ closed: once(response, 'close') });
  else response.writeHead(url === '/bad' ? 400 : 200, { 'x-from': 'well' }).end(headers['x-request-id']);
});

const retrying = createHttpClient({
  name: 'retrying',
  servers: [busy, well],
  balancer: { rule: { choose: (servers) => servers[0] } },
  endpoints: {
    read: get('/').raw(),
    write: post('/').raw(),
    safeWrite: post('/', { idempotent: true }).raw(),
  },
});
assert.equal((await retrying.read()).headers['x-from'], 'well');
assert.equal((await retrying.write()).status, 503);
assert.equal((await retrying.safeWrite()).status, 200);

const breakers = new Breakers();
const client = createHttpClient({
  name: 'orders',
  url: well,
  breakers,
  decoder: ({ body }) => body.toString(),
  errorDecoder: ({ status }, callName) => new Error(`${callName} gave ${status}`),
  endpoints: {
    trace: get('/').returns<string>(),
    bad: get('/bad').returns<string>(),
    hang: get('/hang').returns<string>(),
    hasty: get('/hang', { timeoutMs: 50 }).returns<string>(),
  },
  fallback: {
    trace: (_call, cause) => (cause as RollcallError).code,
    bad: () => 'spare',
    hang: () => 'spare',
    hasty: ({ key }, cause) => `${key} ${(cause as RollcallError).code}`,
  },
});
assert.equal(await runInRequestScope({ headers: { 'x-request-id': 'r1' } }, () => client.trace()), 'r1');
assert.equal(await client.trace({ headers: { 'x-request-id': 'r2' } }), 'r2');
await assert.rejects(client.bad(), { message: 'orders#bad gave 400' });

const caller = new AbortController();
const abandoned = client.hang({ signal: caller.signal });
const { closed } = await hanging.promise;
caller.abort(new Error('Left.'));
await assert.rejects(abandoned, /Left/);
await closed;

assert.equal(await client.hasty({ key: 'k' }), 'k TIMEOUT');
const { bad, hang, hasty } = controlsOf(client).breakers;
assert.deepEqual(
  [bad.snapshot().counts.callerError, hang.snapshot().counts.cancelled, hasty.snapshot().counts.timeout],
  [1, 1, 1],
);
breakers.configure({ commands: { 'orders#trace': { forceOpen: true } } });
assert.equal(await client.trace(), 'CIRCUIT_OPEN');
process.exit(0);
