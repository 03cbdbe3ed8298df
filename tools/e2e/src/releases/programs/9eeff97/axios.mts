// loadBalance, on an axios instance of the user's own.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { runInRequestScope } from '@rollcall/core';
import { loadBalance } from '@rollcall/http-client';
import axios, { type AxiosError } from 'axios';
import { deferred, discoveryOf, listen } from './support.mjs';

const hanging = deferred<{ closed: Promise<unknown> }>();
const busy = await listen((_request, response) => response.writeHead(503).end());
const well = await listen(({ url, headers }, response) => {
  if (url === '/hang') hanging.resolve({ closed: once(response, 'close') });
  else response.end(`${url} ${headers['x-tenant']}`);
});

const http = loadBalance(axios.create({ proxy: false }), discoveryOf('orders', [busy, well]), {
  propagate: ['x-tenant'],
  balancer: () => ({
    rule: {
      choose: (servers, { request }) =>
        servers.find(({ origin }) => origin === (request.headers?.['x-pin'] ?? busy)) ?? servers[0],
    },
  }),
});

const reply = await runInRequestScope({ headers: { 'x-tenant': 'acme' } }, () =>
  http.get('http://orders/list', { params: { page: 2 } }),
);
assert.equal(reply.data, '/list?page=2 acme');
assert.equal(reply.config.url, 'http://orders/list');
assert.equal((await http.get(`${well}/direct`, { headers: { 'x-tenant': 'own' } })).data, '/direct own');

// Neither a POST nor a stream is sent twice, and the error is still axios's.
const isBusy = (error: AxiosError) => axios.isAxiosError(error) && error.response?.status === 503;
await assert.rejects(http.post('http://orders/', {}), isBusy);
await assert.rejects(http.put('http://orders/', Readable.from(['body'])), isBusy);
assert.equal((await http.put('http://orders/', 'body')).status, 200);

const headers = { 'X-Pin': well };
assert.equal((await http.post('http://orders/', {}, { headers })).status, 200);

const caller = new AbortController();
const abandoned = http.get('http://orders/hang', { headers, signal: caller.signal });
const { closed } = await hanging.promise;
caller.abort();
await assert.rejects(abandoned, axios.isCancel);
await closed;
await assert.rejects(http.get('http://orders/hang', { headers, timeout: 50 }), { code: 'ECONNABORTED' });
process.exit(0);
