import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodeApplications } from '@rollcall/core';
import { groupByApp } from '@rollcall/core/model';
import { serveRegistry } from '@rollcall/registry/testing/registry';
import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { instance, recordingLogger } from '@rollcall/testing/fixtures';
import { freePort, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { DiscoveryClient, type DiscoveryClientOptions } from '..';

async function following(registry: string, options: DiscoveryClientOptions = {}) {
  const logger = recordingLogger();
  const client = new DiscoveryClient({ registry, pollIntervalMs: 10, maxBackoffMs: 20, logger, ...options });
  const events: string[] = [];
  for (const name of ['added', 'removed'] as const) client.on(name, ({ id }) => events.push(`${name} ${id}`));
  client.on('updated', ({ instance, previous }) =>
    events.push(`${instance.id} ${previous.status} to ${instance.status}`),
  );
  const modes: string[] = [];
  client.on('synced', ({ mode }) => modes.push(mode));
  defer(() => client.stop());
  await client.start();
  const ids = (service = 'orders') =>
    client
      .instances(service)
      .map(({ id }) => id)
      .sort();
  const syncs = async (count: number) => {
    const target = modes.length + count;
    await eventually(() => expect(modes.length).toBeGreaterThanOrEqual(target));
  };
  return {
    client,
    logger,
    events,
    modes,
    ids,
    syncs,
    sees: (...expected: string[]) => eventually(() => expect(ids()).toEqual(expected)),
  };
}

describe.each([
  ['watch', { withoutWatch: false }],
  ['poll', { withoutWatch: true }],
])('in %s mode', (mode, kind) => {
  it('starts with a full cache, and tells of each change once', async () => {
    const { url, registry } = await serveRegistry(kind);
    registry.register(instance('orders', 'o1'));
    const { ids, sees, events, modes } = await following(url);
    expect(ids()).toEqual(['o1']);
    registry.register(instance('orders', 'o2'));
    await sees('o1', 'o2');
    registry.overrideStatus('orders', 'o1', 'DOWN');
    await sees('o2');
    registry.cancel('orders', 'o2');
    await sees();
    expect(events).toEqual(['added o1', 'added o2', 'o1 UP to DOWN', 'removed o2']);
    expect(new Set(modes)).toEqual(new Set([mode]));
  });

  it('follows only the named services', async () => {
    const { url, registry, requests } = await serveRegistry(kind);
    registry.register(instance('billing', 'b1'));
    const { client, sees } = await following(url, { services: ['Orders'] });
    for (const app of ['billing', 'orders']) registry.register(instance(app, 'new'));
    await sees('new');
    expect(client.services()).toEqual(['orders']);
    registry.cancel('orders', 'new');
    await sees();
    expect(requests).not.toContain('GET /eureka/apps/');
  });

  it('leaves no gap when the registry restarts empty, registers again, and later drops who stays away', async () => {
    const port = await freePort();
    const first = await serveRegistry({ ...kind, port });
    first.registry.register(instance('orders', 'back'));
    first.registry.register(instance('orders', 'away', { lease: { renewalIntervalSecs: 1, durationSecs: 3 } }));
    const { client, ids, sees, events, logger } = await following(first.url, {
      instance: { name: 'me', port: 1, id: 'me' },
    });
    await eventually(() => expect(ids('me')).toEqual(['me']));
    await first.close();
    await eventually(() => expect(logger.said('warn').join()).toContain('No registry answered'));

    const second = await serveRegistry({ ...kind, port });
    await eventually(() => expect(second.registry.read.instance('me', 'me')).toBeDefined());
    expect(ids()).toEqual(['away', 'back']);
    second.registry.register(instance('orders', 'back'));
    await sees('back');
    expect(events.filter((event) => event.startsWith('removed'))).toEqual(['removed away']);
    expect(client.services()).toEqual(['me', 'orders']);
  });
});

it.each([false, true])(
  'drops one that came to a restarted registry and left it before we were back (polling: %s)',
  async (withoutWatch) => {
    const first = await serveRegistry({ withoutWatch, port: await freePort() });
    for (const id of ['left', 'unheard']) first.registry.register(instance('orders', id));
    const { sees } = await following(first.url);
    await first.close();
    let isOpen = false;
    const intercept = (_request, response, pass) => (isOpen ? pass() : response.destroy());
    const { registry } = await serveRegistry({ withoutWatch, intercept, port: first.port });
    registry.register(instance('orders', 'left'));
    registry.cancel('orders', 'left');
    isOpen = true;
    await sees('unheard');
  },
);

describe('look-ups', () => {
  it('go by app and then VIP, in any case, UP only unless asked', async () => {
    const { url, registry } = await serveRegistry();
    registry.register(instance('orders', 'o1', { vipAddress: 'Shop, store', secureVipAddress: 'safe' }));
    registry.register(instance('orders', 'o2', { status: 'DOWN' }));
    registry.register(instance('rogue', 'r1', { vipAddress: 'orders' }));
    const { client, ids } = await following(url);
    expect(['ORDERS', 'shop', 'STORE', 'safe', 'none', '__proto__'].map(ids)).toEqual([
      ['o1'],
      ['o1'],
      ['o1'],
      ['o1'],
      [],
      [],
    ]);
    expect(client.instances('orders', { anyStatus: true })).toHaveLength(2);
    expect([client.instancesOfVip('orders')[0].id, client.instancesOfVip('safe', { secure: true })[0].id]).toEqual([
      'r1',
      'o1',
    ]);
  });

  it('give the same array until that service changes', async () => {
    const { url, registry } = await serveRegistry({ withoutWatch: true });
    registry.register(instance('orders', 'o1'));
    const { client, syncs } = await following(url);
    const before = client.instances('orders');
    registry.register(instance('billing', 'b1'));
    await syncs(3);
    expect(client.instances('orders')).toBe(before);
  });

  it('keep remote regions apart', async () => {
    const { url, registry, requests } = await serveRegistry();
    for (const zone of ['us-east-1a', 'us-west-2b', 'berlin'])
      registry.register(instance('orders', zone, { metadata: { zone } }));
    const { client, ids } = await following(url, { remoteRegions: { 'us-west-2': [], eu: ['berlin'] } });
    expect(requests[0]).toBe('GET /eureka/apps/?regions=us-west-2,eu');
    expect(ids()).toEqual(['us-east-1a']);
    expect(['us-west-2', 'eu'].map((region) => client.instances('orders', { region }).map(({ id }) => id))).toEqual([
      ['us-west-2b'],
      ['berlin'],
    ]);
  });
});

describe('polling', () => {
  it('fetches in full when the hash code differs', async () => {
    let hidesDelta = false;
    const intercept = (request, response, pass) =>
      hidesDelta && request.url.includes('delta')
        ? response.end('{"applications":{"apps__hashcode":"UP_2_"}}')
        : pass();
    const { url, registry } = await serveRegistry({ withoutWatch: true, intercept });
    registry.register(instance('orders', 'o1'));
    const { sees } = await following(url);
    hidesDelta = true;
    registry.register(instance('orders', 'o2'));
    await sees('o1', 'o2');
  });

  it.each([
    ['refused', { serveDeltas: false }, {}],
    ['switched off', {}, { deltas: false }],
  ])('follows a cancellation with deltas %s', async (_how, server, options) => {
    const { url, registry } = await serveRegistry({ withoutWatch: true, ...server });
    registry.register(instance('orders', 'o1'));
    const { sees } = await following(url, options);
    registry.cancel('orders', 'o1');
    await sees();
  });

  it('passes over one unreadable record, and keeps its cache when the whole reply is', async () => {
    const applications = groupByApp([instance('orders', 'good'), instance('orders', 'bad', { hostName: '' })]);
    let body = encodeApplications({ version: 1, hashCode: 'UP_1_', applications }, { format: 'json' });
    const { url } = await serve((_request, response) => response.end(body));
    const { ids, logger } = await following(url);
    body = '<html>Sign in</html>';
    await eventually(() => expect(logger.said('warn').at(-1)).toContain('not valid JSON'));
    expect(logger.said('warn')[0]).toContain('instance.hostName is missing');
    expect(ids()).toEqual(['good']);
  });
});

describe('watching', () => {
  it('reconnects when the stream falls silent', async () => {
    let stalls = 1;
    const headers = { 'content-type': 'text/event-stream', 'x-rollcall-keep-alive-ms': 10 };
    const intercept = (_request, response, pass) =>
      stalls-- > 0 ? response.writeHead(200, headers).write(':\n\n') : pass();
    const { url, registry } = await serveRegistry({ intercept });
    registry.register(instance('orders', 'o1'));
    await (await following(url)).sees('o1');
  });

  it.each([
    ['is full', (response) => response.writeHead(503).end()],
    [
      'is held back by a proxy',
      (response) => response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders(),
    ],
  ])('polls while the stream %s, and then returns to it', async (_why, obstruct) => {
    let isObstructed = true;
    const intercept = (request, response, pass) =>
      isObstructed && request.url.includes('watch') ? obstruct(response) : pass();
    const { url, registry } = await serveRegistry({ intercept });
    registry.register(instance('orders', 'o1'));
    const { sees, modes } = await following(url, { fetchTimeoutMs: 300 });
    await sees('o1');
    isObstructed = false;
    await eventually(() => expect([modes[0], modes.at(-1)]).toEqual(['poll', 'watch']));
  });
});

describe('the backup file', () => {
  const nowhere = async () => `http://127.0.0.1:${await freePort()}`;

  it('is written as the cache changes, and serves while no registry answers', async () => {
    const folder = join(folderWith(), 'new');
    const backupFile = join(folder, 'registry.json');
    const { url, registry } = await serveRegistry();
    registry.register(instance('orders', 'o1'));
    const writer = await following(url, { backupFile });
    await eventually(() => expect(readFileSync(backupFile, 'utf8')).toContain('"o1"'));
    registry.register(instance('orders', 'o2'));
    await writer.sees('o1', 'o2');
    await writer.client.stop();
    expect(readdirSync(folder)).toEqual(['registry.json']);

    expect((await following(await nowhere(), { backupFile })).ids()).toEqual(['o1', 'o2']);
  });

  it('fills in for a registry only while that is younger than a lease', async () => {
    const applications = groupByApp([
      instance('orders', 'long'),
      instance('orders', 'short', { lease: { renewalIntervalSecs: 1, durationSecs: 2 } }),
    ]);
    const content = `{"rollcallBackup":1,${encodeApplications({ version: 1, hashCode: '', applications }, { format: 'json' }).slice(1)}`;
    const { url, registry } = await serveRegistry();
    await eventually(() => expect(registry.uptimeMs).toBeGreaterThan(2_000));
    expect((await following(url, { backupFile: join(folderWith({ 'b.json': content }), 'b.json') })).ids()).toEqual([
      'long',
    ]);
  });

  it('opens in format 1', async () => {
    const backupFile = join(
      folderWith({ 'b.json': readFileSync(join(__dirname, '../../fixtures/backup-format-1.json')) }),
      'b.json',
    );
    expect((await following(await nowhere(), { backupFile })).client.instances('orders')).toMatchObject([
      { id: 'o1', port: { number: 3000 }, metadata: { zone: 'east' } },
    ]);
  });

  it.each([
    ['from a later version', '{"rollcallBackup":2,"other":true}', 'has format 2', false],
    ["someone else's", '{"name":"my-package"}', 'not a Rollcall backup', false],
    ['cut short', '{"rollcallBackup":1,"applica', 'not valid JSON', true],
  ])('that is %s gives a warning', async (_what, content, cause, isReplaced) => {
    const backupFile = join(folderWith({ 'b.json': content }), 'b.json');
    const { client, logger } = await following((await serveRegistry()).url, { backupFile });
    await client.stop();
    expect(logger.said('warn')).toEqual([expect.stringContaining(cause)]);
    expect(readFileSync(backupFile, 'utf8') !== content).toBe(isReplaced);
  });
});
