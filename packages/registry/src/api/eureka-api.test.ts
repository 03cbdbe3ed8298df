import { gunzipSync, gzipSync } from 'node:zlib';
import { decodeApplications, encodeInstance } from '@rollcall/core';
import { instance } from '@rollcall/testing/fixtures';
import { call, serve } from '@rollcall/testing/sockets';
import express from 'express';
import { serveRegistry } from '../../testing/registry';
import { createRegistryApi, Registry } from '..';

const order = (fields = {}) => instance('orders', 'host:orders:80', fields);
const PATH = 'apps/ORDERS/host:orders:80';

async function withOrder(fields = {}, options = {}) {
  const server = await serveRegistry(options);
  // As clients do. One that asks for a delta first is taken for a sign of a restart.
  await server.eureka.get('apps');
  expect((await server.eureka.register(order(fields))).status).toBe(204);
  return server;
}

describe('paths', () => {
  it.each([
    '/eureka/apps',
    '/eureka/apps/',
    '/eureka/v2/apps',
    '/eureka//apps',
    '//eureka/v2//apps//',
    '/eureka/apps/orders',
    '/eureka/apps/delta',
    '/eureka/v2/apps/Orders/host%3Aorders%3A80/',
    '/eureka/instances/host:orders:80',
    '/eureka/vips/orders',
  ])('finds the instance at %s', async (path) => {
    const { url } = await withOrder();
    expect(await call(url + path)).toMatchObject({
      status: 200,
      text: expect.stringContaining('<instanceId>host:orders:80<'),
    });
  });

  it.each(['a/b', 'a+b c', 'a%20b', 'a;b?c#d', 'status', '__proto__', '名前'])('decodes the id %s once', async (id) => {
    const { eureka } = await serveRegistry();
    await eureka.register(instance('orders', id));
    const path = `apps/orders/${encodeURIComponent(id).replace('%2B', '+')}`;
    expect((await eureka.send('PUT', path)).status).toBe(200);
    expect((await eureka.get(path)).json.instance.instanceId).toBe(id);
  });

  it.each(['delta', 'ALL_APPS', '__proto__'])('treats an app named %s like any other', async (app) => {
    const { eureka } = await serveRegistry();
    await eureka.send('POST', `apps/${app}`, { body: encodeInstance(instance(app, 'i'), 'json') });
    expect(await eureka.instancesOf(app.toUpperCase())).toHaveLength(1);
  });

  it.each([
    ['GET', 'apps/none'],
    ['GET', 'apps/orders/none'],
    ['GET', 'instances/none'],
    ['PUT', 'apps/orders/HOST:orders:80'],
    ['DELETE', 'apps/orders/none'],
    ['PUT', 'apps/orders/none/status?value=UP'],
    ['DELETE', 'apps/orders/none/status'],
    ['PUT', 'apps/orders/none/metadata?a=1'],
  ])('answers %s %s with an empty 404', async (method, path) => {
    expect(await (await withOrder()).eureka.send(method, path)).toMatchObject({ status: 404, text: '' });
  });

  it.each([
    ['PUT', `${PATH}?lastDirtyTimestamp=soon`, 400, 'lastDirtyTimestamp'],
    ['PUT', `${PATH}/status`, 400, 'value is missing'],
    ['PUT', `${PATH}/status?value=up`, 400, 'value is "up"'],
    ['PUT', `${PATH}/metadata?=x`, 400, 'instance.metadata'],
    ['GET', 'apps/%zz', 400, 'percent-escape'],
    ['PATCH', 'apps', 405, 'GET'],
    ['GET', 'nothing', 404, '/eureka/apps'],
  ])('answers %s %s with %i and the cause', async (method, path, status, cause) => {
    expect(await (await withOrder()).eureka.send(method, path)).toMatchObject({
      status,
      text: expect.stringContaining(cause),
    });
  });

  it('mounts in express, leaves it the other routes, and says so if a body parser came first', async () => {
    const { handle } = createRegistryApi(new Registry());
    const app = express().use('/good', handle).use('/late', express.json(), handle);
    app.use((request, response) => response.send(request.url));
    const { url } = await serve(app);
    const registration = {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: encodeInstance(order(), 'json'),
    };
    expect((await call(`${url}/good/eureka/apps/orders`, registration)).status).toBe(204);
    expect((await call(`${url}/late/eureka/apps/orders`, registration)).text).toContain('body parser');
    expect((await call(`${url}/good/mine//x`)).text).toBe('/good/mine//x');
  });
});

describe('replies', () => {
  it.each([
    [undefined, 200, 'application/xml'],
    ['*/*', 200, 'application/xml'],
    ['application/xml, application/json', 200, 'application/json'],
    ['text/html', 406, 'text/plain; charset=utf-8'],
  ])('to Accept: %s have status %i and type %s', async (accept, status, type) => {
    const reply = await call(`${(await withOrder()).url}/eureka/apps`, { headers: accept ? { accept } : {} });
    expect([reply.status, reply.headers['content-type']]).toEqual([status, type]);
  });

  it.each(['apps', 'apps/delta'])('to %s are compressed on request', async (path) => {
    const { eureka } = await withOrder();
    const compressed = await eureka.get(path, { headers: { 'accept-encoding': 'deflate, gzip' } });
    expect(gunzipSync(compressed.bytes).toString()).toBe(
      (await eureka.get(path, { headers: { 'accept-encoding': 'gzip;q=0' } })).text,
    );
  });

  it.each(['json', 'xml'])('in %s are the same when compressed in several slices', async (format) => {
    const { registry, eureka } = await serveRegistry();
    for (let index = 0; index < 1_000; index++) registry.register(instance(`app${index % 40}`, `é${index}`));
    const get = (encoding) =>
      eureka.get('apps', { headers: { accept: `application/${format}`, 'accept-encoding': encoding } });
    const inflated = gunzipSync((await get('gzip')).bytes);
    expect(inflated.length).toBeGreaterThan(512 * 1024);
    expect(inflated.toString()).toBe((await get('identity')).text);
  });

  it('have a compact form, which does not leak into the full one', async () => {
    const { eureka } = await withOrder({ metadata: { a: '1' } });
    const first = async (headers = {}) =>
      (await eureka.get('apps', { headers })).json.applications.application[0].instance[0];
    expect(Object.keys(await first({ 'x-eureka-accept': 'COMPACT' })).join(' ')).toBe(
      'instanceId app ipAddr vipAddress dataCenterInfo hostName status lastUpdatedTimestamp actionType port securePort',
    );
    expect((await first()).metadata).toEqual({ a: '1' });
  });

  it('to VIP queries match one piece exactly, and count only their own instances', async () => {
    const { eureka } = await withOrder({ vipAddress: 'a,b', secureVipAddress: 's', status: 'DOWN' });
    await eureka.register(instance('orders', 'other'));
    const hash = async (path: string) => (await eureka.get(path)).json.applications.apps__hashcode;
    const paths = ['vips/b', 'vips/B', 'vips/a,b', 'vips/s', 'svips/s'];
    expect(await Promise.all(paths.map(hash))).toEqual(['DOWN_1_', '', '', '', 'DOWN_1_']);
    await eureka.register(order({ vipAddress: 'a' }));
    expect(await hash('vips/b')).toBe('');
  });

  it('give a peer that is behind the record, with 409', async () => {
    const { eureka } = await withOrder({ dirtyAtMs: 100 });
    const reply = await eureka.send('PUT', `${PATH}?lastDirtyTimestamp=99`, {
      headers: { 'x-netflix-discovery-replication': 'true' },
    });
    expect(reply).toMatchObject({ status: 409, json: { instance: { lastDirtyTimestamp: '100' } } });
  });

  it('include the status document, and 403 for deltas that are switched off', async () => {
    const { url, eureka } = await withOrder({}, { serveDeltas: false });
    expect((await call(`${url}/eureka/status`)).text).toMatch(
      /^<com.netflix.eureka.util.StatusInfo>.*<server-uptime>00:00</s,
    );
    expect((await eureka.get('apps/delta')).status).toBe(403);
  });

  it('come whole for an app of many pages', async () => {
    const { registry, eureka } = await serveRegistry();
    for (let index = 0; index < 1_000; index++) registry.register(instance('orders', `größe-${index}`));
    for (const format of ['json', 'xml'] as const) {
      const { text } = await eureka.get('apps', { headers: { accept: `application/${format}` } });
      expect(decodeApplications(text, format).applications[0]).toEqual(registry.read.application('orders'));
    }
    expect(await eureka.instancesOf('orders')).toHaveLength(1_000);
  });

  it('take a heartbeat that repeats a registration time in nanoseconds', async () => {
    const { eureka } = await serveRegistry();
    const body = encodeInstance(order({ dirtyAtMs: 7 }), 'json').replace('"7"', '1700000000123456789');
    expect((await eureka.send('POST', 'apps/orders', { body })).status).toBe(204);
    expect((await eureka.send('PUT', `${PATH}?lastDirtyTimestamp=1700000000123456789`)).status).toBe(200);
    expect((await eureka.send('PUT', `${PATH}?lastDirtyTimestamp=1700000001123456789`)).status).toBe(404);
  });

  it('never miss an acknowledged write, while many write and read at once', async () => {
    const { eureka } = await withOrder();
    const writers = Array.from({ length: 6 }, async (_, writer) => {
      const format = writer % 2 ? 'xml' : 'json';
      const headers = { accept: `application/${format}`, 'accept-encoding': 'gzip' };
      for (let turn = 0; turn < 15; turn++) {
        await eureka.register(instance(`app${writer % 3}`, `w${writer}`, { metadata: { turn: String(turn) } }));
        const { bytes } = await eureka.get(turn % 2 ? 'apps' : 'apps/delta', { headers });
        const all = decodeApplications(gunzipSync(bytes).toString(), format).applications.flatMap(
          ({ instances }) => instances,
        );
        expect(all.find(({ id }) => id === `w${writer}`)!.metadata.turn).toBe(String(turn));
      }
    });
    await Promise.all(writers);
  });
});

describe('registrations', () => {
  const accented = order({ metadata: { owner: 'Zoë' } });
  const [json, xml] = [encodeInstance(accented, 'json'), encodeInstance(accented, 'xml')];

  it.each([
    ['XML', { 'content-type': 'text/xml' }, xml],
    ['gzip', { 'content-encoding': 'gzip' }, gzipSync(json)],
    ['a byte-order mark', {}, `\ufeff${json}`],
    ['UTF-16', {}, Buffer.from(`\ufeff${json}`, 'utf16le')],
    [
      'Latin-1 named in the header',
      { 'content-type': 'application/json; charset=ISO-8859-1' },
      Buffer.from(json, 'latin1'),
    ],
    [
      'Latin-1 named in the XML',
      { 'content-type': 'application/xml' },
      Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${xml}`, 'latin1'),
    ],
  ])('may come as %s', async (_name, headers, body) => {
    const { eureka } = await serveRegistry();
    expect((await eureka.send('POST', 'apps/orders', { headers, body })).status).toBe(204);
    expect((await eureka.get(PATH)).json.instance.metadata).toEqual({ owner: 'Zoë' });
  });

  const manyKeys = Object.fromEntries(Array.from({ length: 1_001 }, (_, index) => [`k${index}`, '']));
  it.each([
    ['another app', {}, encodeInstance(instance('billing', 'b'), 'json'), 400, 'instance.app is "BILLING"'],
    ['no body', {}, '', 400, 'empty'],
    ['no root', {}, '{}', 400, 'instance is missing'],
    ['broken JSON', {}, '{"instance":', 400, 'not valid JSON'],
    ['unmarked Latin-1', {}, Buffer.from(json, 'latin1'), 400, 'not valid UTF-8'],
    ['a form', { 'content-type': 'application/x-www-form-urlencoded' }, json, 415, 'Content-Type'],
    ['brotli', { 'content-encoding': 'br' }, json, 415, 'Content-Encoding'],
    ['false gzip', { 'content-encoding': 'gzip' }, json, 400, 'gzip'],
    ['a large body', { connection: 'keep-alive' }, ' '.repeat(2 ** 20 + 1), 413, '1048576 bytes'],
    [
      'a large body in chunks',
      { 'transfer-encoding': 'chunked', connection: 'keep-alive' },
      ' '.repeat(2 ** 21),
      413,
      '1048576 bytes',
    ],
    ['a large body, announced only', { 'content-length': 2 ** 30 }, '', 413, '1048576 bytes'],
    ['a body that inflates', { 'content-encoding': 'gzip' }, gzipSync(Buffer.alloc(2 ** 26)), 413, '1048576 bytes'],
    [
      'much metadata',
      {},
      encodeInstance(order({ metadata: { a: 'x'.repeat(2 ** 17) } }), 'json'),
      400,
      'instance.metadata is larger',
    ],
    ['many keys', {}, encodeInstance(order({ metadata: manyKeys }), 'json'), 400, 'more than 1000 entries'],
    [
      'a long id',
      {},
      encodeInstance(instance('orders', 'x'.repeat(513)), 'json'),
      400,
      'instance.instanceId is longer',
    ],
  ])('with %s are refused', async (_name, headers, body, status, cause) => {
    const { eureka, registry } = await serveRegistry();
    expect(await eureka.send('POST', 'apps/orders', { headers, body })).toMatchObject({
      status,
      text: expect.stringContaining(cause),
    });
    expect(registry.read.count()).toBe(0);
  });

  it('stop at the limit of instances, for newcomers only', async () => {
    const { eureka } = await withOrder({}, { maxInstances: 1 });
    expect(await eureka.register(instance('orders', 'o2'))).toMatchObject({
      status: 503,
      text: expect.stringContaining('limit of 1'),
    });
    expect((await eureka.register(order())).status).toBe(204);
  });

  it('give an Amazon record its instance-id', async () => {
    const { eureka } = await withOrder({ dataCenter: { name: 'Amazon', metadata: { 'ami-id': 'a' } } });
    expect((await eureka.get(PATH)).json.instance.dataCenterInfo.metadata).toEqual({
      'ami-id': 'a',
      'instance-id': 'host:orders:80',
    });
  });

  it('merge metadata as plain data', async () => {
    const { eureka } = await withOrder({ metadata: { kept: '1' } });
    await eureka.send('PUT', `${PATH}/metadata?__proto__=x&constructor=y+z&constructor=ignored`);
    const entries = Object.entries((await eureka.get(PATH)).json.instance.metadata).sort();
    expect(entries).toEqual([
      ['__proto__', 'x'],
      ['constructor', 'y z'],
      ['kept', '1'],
    ]);
  });
});
