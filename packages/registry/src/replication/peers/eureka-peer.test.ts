import { json } from 'node:stream/consumers';
import { encodeApplications, encodeInstance, type Instance } from '@rollcall/core';
import { wireInstance } from '@rollcall/core/codec';
import { groupByApp } from '@rollcall/core/model';
import { instance } from '@rollcall/testing/fixtures';
import { serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { serveRegistry } from '../../../testing/registry';

const order = (fields = {}) => instance('orders', 'o1', { dirtyAtMs: 100, updatedAtMs: 100, ...fields });
const item = (action: string, fields = {}) => ({ appName: 'ORDERS', id: 'o1', action, ...fields });
const register = (record: Instance) => item('Register', { id: record.id, instanceInfo: wireInstance(record, 'json') });

/** Speaks as a Java node does, and keeps nothing by itself. The interop tests have a real one. */
async function javaPeer(...listed: Instance[]) {
  const peer = { listed, items: [], isDown: false, answer: () => ({ statusCode: 200 }), refusedId: '' };
  const { url } = await serve(async (request, response) => {
    if (peer.isDown) return response.writeHead(503).end();
    if (request.method === 'GET') {
      if (request.url!.startsWith('/eureka/apps/?'))
        return response.end(
          encodeApplications({ version: 1, hashCode: '', applications: groupByApp(peer.listed) }, { format: 'json' }),
        );
      const found = peer.listed.find(({ app, id }) => request.url === `/eureka/apps/${app}/${id}`);
      return found ? response.end(encodeInstance(found, 'json')) : response.writeHead(404).end();
    }
    const { replicationList } = await json(request);
    if (replicationList.some(({ id }) => id === peer.refusedId)) return response.writeHead(400).end();
    peer.items.push(...replicationList);
    response.end(JSON.stringify({ responseList: replicationList.map(peer.answer) }));
  });
  const node = await serveRegistry({ peers: { peers: [url] } });
  const post = async (...replicationList: object[]) =>
    (await node.eureka.send('POST', 'peerreplication/batch/', { body: JSON.stringify({ replicationList }) })).json
      .responseList;
  const actions = () => peer.items.map(({ action, id }) => `${action} ${id}`);
  const outage = async (meanwhile: () => void) => {
    peer.isDown = true;
    node.registry.cancel('orders', 'probe');
    await eventually(() => expect(node.replication!.links()[0].state).toBe('down'));
    meanwhile();
    peer.isDown = false;
  };
  return { ...node, peer, post, actions, outage, shown: (id = 'o1') => node.registry.read.instance('orders', id) };
}

describe('a batch that arrives', () => {
  it('gets a result for each item, in order, and is not forwarded', async () => {
    const { post, registry, actions } = await javaPeer();
    const results = await post(
      item('Heartbeat', { lastDirtyTimestamp: 100 }),
      register(order()),
      item('Heartbeat', { lastDirtyTimestamp: 100 }),
      item('Heartbeat', { lastDirtyTimestamp: 101 }),
      item('StatusUpdate', { status: 'OUT_OF_SERVICE' }),
      item('Heartbeat', { lastDirtyTimestamp: 99 }),
      item('StatusUpdate', { status: 'ASLEEP' }),
      item('Register', { instanceInfo: { app: 'ORDERS' } }),
      item('DeleteStatusOverride', { status: 'UP' }),
      item('Cancel'),
      item('Cancel'),
    );
    expect(results.map(({ statusCode }) => statusCode)).toEqual([
      404, 200, 200, 404, 200, 409, 400, 400, 200, 200, 404,
    ]);
    expect(results[5].responseEntity).toMatchObject({ instanceId: 'o1', overriddenStatus: 'OUT_OF_SERVICE' });
    registry.register(instance('orders', 'own'));
    await eventually(() => expect(actions()).toEqual(['Register own']));
  });

  const older = register(order({ metadata: { v: 'older' } }));
  const edited = register(order({ updatedAtMs: 150, metadata: { v: 'edited' } }));
  const newer = register(order({ dirtyAtMs: 200, updatedAtMs: 200, status: 'DOWN' }));
  const drained = register(order({ updatedAtMs: 150, status: 'OUT_OF_SERVICE', overriddenStatus: 'OUT_OF_SERVICE' }));
  const drain = (lastDirtyTimestamp: number) => item('StatusUpdate', { status: 'OUT_OF_SERVICE', lastDirtyTimestamp });
  const undrain = (lastDirtyTimestamp: number) => item('DeleteStatusOverride', { status: 'UP', lastDirtyTimestamp });

  it.each([
    ['an older record', [newer, edited, older], { status: 'DOWN' }],
    ['the record from before an edit', [edited, older], { metadata: { v: 'edited' } }],
    ['a cancelled registration', [older, item('Cancel'), edited], undefined],
    ['the DOWN before a cancellation', [older, item('Cancel'), newer], undefined],
    ['a registration that its cancellation overtook', [item('Cancel'), older], undefined],
    ['a record from before an override', [older, drain(100), older], { status: 'OUT_OF_SERVICE' }],
    [
      'a record with a removed override',
      [older, drain(100), undrain(100), drained],
      { status: 'UP', overriddenStatus: 'UNKNOWN' },
    ],
    [
      'a heartbeat with a removed override',
      [older, drain(100), undrain(100), item('Heartbeat', { lastDirtyTimestamp: 100, overriddenStatus: 'DOWN' })],
      { status: 'UP' },
    ],
    ['the removal of an earlier override', [older, drain(200), undrain(100)], { overriddenStatus: 'OUT_OF_SERVICE' }],
  ])('changes nothing with %s', async (_name, items, expected) => {
    const { post, shown } = await javaPeer();
    for (const next of items) await post(next);
    expect(shown()).toEqual(expected && expect.objectContaining(expected));
  });

  it('may restart an instance at once', async () => {
    const { post, shown } = await javaPeer();
    await post(older, item('Cancel'), register(order({ dirtyAtMs: 101 })));
    expect(shown()).toMatchObject({ dirtyAtMs: 101 });
  });

  it.each(['[]', '{}', '{"replicationList":'])('is refused whole if it is %s', async (body) => {
    expect((await (await serveRegistry()).eureka.send('POST', 'peerreplication/batch', { body })).status).toBe(400);
  });
});

describe('a Java peer', () => {
  it('is sent the last state of an instance, once, after an outage', async () => {
    const { registry, peer, outage } = await javaPeer();
    await outage(() => {
      for (let turn = 1; turn <= 50; turn++) registry.register(order({ dirtyAtMs: turn }));
      registry.overrideStatus('orders', 'o1', 'OUT_OF_SERVICE');
      peer.listed = [registry.read.instance('orders', 'o1')];
    });
    await eventually(() =>
      expect(peer.items.filter(({ id }) => id === 'o1')).toEqual([
        item('StatusUpdate', { lastDirtyTimestamp: 50, status: 'OUT_OF_SERVICE' }),
        item('Register', { lastDirtyTimestamp: 50, status: 'OUT_OF_SERVICE', instanceInfo: expect.anything() }),
      ]),
    );
  });

  it('is sent the record that it lacks, and believed when it has a newer one', async () => {
    const { registry, peer, actions, shown } = await javaPeer(order());
    peer.answer = ({ action }) => ({ statusCode: action === 'Heartbeat' ? 404 : 200 });
    registry.renew('orders', 'o1');
    await eventually(() => expect(actions()).toEqual(['Heartbeat o1', 'Register o1']));
    peer.answer = () => ({
      statusCode: 409,
      responseEntity: wireInstance(order({ dirtyAtMs: 200, status: 'DOWN' }), 'json'),
    });
    registry.renew('orders', 'o1');
    await eventually(() => expect(shown()).toMatchObject({ dirtyAtMs: 200, status: 'DOWN' }));
  });

  it('is compared with after an outage, in which it may have dropped its messages', async () => {
    const at = (id: string, fields = {}) => order({ id, ...fields });
    const drained = { status: 'OUT_OF_SERVICE', overriddenStatus: 'OUT_OF_SERVICE' };
    const { registry, peer, outage, shown, actions } = await javaPeer(
      at('drain'),
      at('undrain', drained),
      at('edit'),
      at('left'),
    );
    await outage(() => {
      registry.cancel('orders', 'left');
      const updatedAtMs = Date.now();
      peer.listed = [
        at('drain', { ...drained, updatedAtMs }),
        at('undrain', { updatedAtMs, action: 'MODIFIED' }),
        at('edit', { updatedAtMs, metadata: { a: '1' } }),
        at('new'),
        at('left'),
      ];
    });
    await eventually(() =>
      expect(['drain', 'undrain', 'edit', 'new', 'left'].map(shown)).toMatchObject([
        drained,
        { status: 'UP', overriddenStatus: 'UNKNOWN' },
        { metadata: { a: '1' } },
        { id: 'new' },
        undefined,
      ]),
    );
    expect(actions()).toContain('Cancel left');
  });

  it('is given an override again when it has restarted and forgotten it', async () => {
    const { registry, peer, post, actions, shown } = await javaPeer(order());
    registry.overrideStatus('orders', 'o1', 'OUT_OF_SERVICE');
    await eventually(() => expect(actions()).toEqual(['StatusUpdate o1']));
    const laterMs = Date.now() + 1_000;
    peer.listed = [order({ dirtyAtMs: 200, updatedAtMs: laterMs, lease: { upSinceMs: laterMs } })];
    await post(register(peer.listed[0]));
    await eventually(() => expect(actions().filter((action) => action === 'StatusUpdate o1')).toHaveLength(2));
    registry.register(instance('orders', 'last'));
    await eventually(() => expect(actions()).toEqual(['StatusUpdate o1', 'StatusUpdate o1', 'Register last']));
    expect(shown()!.status).toBe('OUT_OF_SERVICE');
  });

  it('gets the other instances when there is one that it will never take', async () => {
    const { registry, peer, actions, replication } = await javaPeer();
    peer.refusedId = 'o1';
    for (const id of ['o1', 'o2']) registry.register(instance('orders', id));
    await eventually(() => expect(actions()).toContain('Register o2'));
    await eventually(() => expect(replication!.links()).toMatchObject([{ state: 'up', queued: 0 }]));
  });
});
