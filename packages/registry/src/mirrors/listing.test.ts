import { readFileSync } from 'node:fs';
import { AccessControl } from '@rollcall/core';
import { folderWith } from '@rollcall/testing/files';
import { instance, recordingLogger } from '@rollcall/testing/fixtures';
import { eventually, FakeClock } from '@rollcall/testing/time';
import { serveRegistry } from '../../testing/registry';
import { Registry } from '..';
import { Listing } from './listing';
import type { Sighting } from './source';
import { SourceFeed } from './source-feed';

const seen = (id: string, fields: Partial<Sighting> = {}): Sighting => ({
  id,
  host: '127.0.0.1',
  port: 3000 + Number(id.at(-1)),
  isSecure: false,
  status: 'UP',
  metadata: {},
  ...fields,
});

function listingIn(registry: Registry, guard = {}) {
  const listing = new Listing(registry, { access: undefined, sharedApps: new Set(), ...guard });
  const mirror = { title: 'Consul', isCurrent: true };
  const put = (sightings: Sighting[], { app = 'ORDERS', group = app } = {}) =>
    listing.put(app, { source: 'consul', mirror, group, sightings });
  const ids = (app = 'orders') => registry.read.application(app)?.instances.map(({ id }) => id) ?? [];
  return { listing, put, ids };
}

it('never expires a mirrored instance, nor counts on its heartbeats', () => {
  const clock = FakeClock.withTimers();
  const registry = new Registry({ clock });
  registry.start();
  const { put, ids } = listingIn(registry);
  put([1, 2, 3, 4, 5, 6].map((number) => seen(`m${number}`)));
  registry.register(instance('orders', 'silent'));
  clock.advance(3_600_000);
  expect(ids()).toEqual(['m1', 'm2', 'm3', 'm4', 'm5', 'm6']);
  expect(registry.selfPreservation()).toMatchObject({ holding: false, expectedRenewalsPerMinute: 0 });
});

it('announces only what has changed, and a newcomer before the one that it replaces', () => {
  const registry = new Registry();
  const { put } = listingIn(registry);
  put([seen('m1'), seen('m2')]);
  const changes: string[] = [];
  registry.on('change', ({ type, instance: { id } }) => changes.push(`${id} ${type}`));
  put([seen('m2'), seen('m1')]);
  put([seen('m2', { status: 'DOWN' }), seen('m3')]);
  expect(changes).toEqual(['m3 registered', 'm2 statusChanged', 'm1 cancelled']);
});

it('lists a process once, if it also registers or is in two groups', () => {
  const registry = new Registry();
  const { listing, put, ids } = listingIn(registry);
  put([seen('m1', { host: '::1' }), seen('m2')], { group: 'first' });
  put([seen('m1'), seen('other-2')], { group: 'second' });
  expect([ids(), registry.read.instance('orders', 'm1')!.hostName]).toEqual([['m2', 'm1'], '127.0.0.1']);

  const settled = () => (listing.noteRegistered('ORDERS'), listing.settle({ checksTokens: false }), ids());
  put([], { group: 'second' });
  put([seen('m2')], { group: 'first' });
  registry.register(instance('orders', 'own', { hostName: '127.0.0.1', port: { number: 3002, enabled: true } }));
  expect(settled()).toEqual(['own']);
  registry.cancel('orders', 'own');
  expect(settled()).toEqual(['m2']);
});

it("takes no name that a token holds, as its app's or as a VIP, unless that is shared", () => {
  const logger = recordingLogger();
  const registry = new Registry({ logger });
  const tokens = ['orders', 'billing', 'stock-service'].map((app) => ({
    token: `${app}-0123456789abcdef`,
    role: 'write',
    app,
  }));
  const access = new AccessControl({ tokens });
  const { listing, put } = listingIn(registry, { access, sharedApps: new Set(['BILLING']) });
  registry.register(instance('stock-service', 's1', { vipAddress: 'stock' }));
  for (const app of ['ORDERS', 'BILLING', 'STOCK', 'FREE']) put([seen('m1')], { app });
  const names = () => registry.read.applications().applications.map(({ name }) => name);
  expect(names()).toEqual(['STOCK-SERVICE', 'BILLING', 'FREE']);
  expect(logger.said('warn')).toContainEqual(expect.stringMatching(/"ORDERS" is not mirrored.*shared-apps/));

  registry.cancel('stock-service', 's1');
  listing.settle({ checksTokens: true });
  expect(names()).toEqual(['BILLING', 'FREE', 'STOCK']);
});

it("refuses Eureka's writes to a mirrored instance, and a registration that claims to be one", async () => {
  const { registry, eureka } = await serveRegistry();
  listingIn(registry).put([seen('m1')]);
  const replies = [
    await eureka.register(instance('orders', 'm1')),
    ...(await Promise.all(
      ['m1', 'm1/status?value=DOWN', 'm1/metadata?a=b'].map((path) => eureka.send('PUT', `apps/ORDERS/${path}`)),
    )),
    await eureka.send('DELETE', 'apps/ORDERS/m1'),
  ];
  expect(replies).toMatchObject(
    replies.map(() => ({ status: 409, text: expect.stringContaining('mirrored from Consul') })),
  );
  expect((await eureka.register(instance('orders', 'o1', { metadata: { 'rollcall.source': 'consul' } }))).status).toBe(
    400,
  );
  expect(await eureka.instancesOf('orders')).toMatchObject([{ instanceId: 'm1', status: 'UP' }]);
});

it('gives a mirrored instance neither to a Rollcall peer nor to the state file', async () => {
  const stateFile = `${folderWith()}/state.json`;
  const first = await serveRegistry({ stateFile });
  listingIn(first.registry).put([seen('m1')]);
  first.registry.register(instance('orders', 'o1'));
  const peer = await serveRegistry({ peers: { peers: [`${first.url}/eureka/`] } });
  await eventually(() => expect(listingIn(peer.registry).ids()).toEqual(['o1']));
  await first.close();
  expect(readFileSync(stateFile, 'utf8')).toMatch(/^(?!.*"m1").*"o1"/s);
});

it('has a list to save only after an answer that changes it', () => {
  const registry = new Registry();
  const { listing } = listingIn(registry);
  const { signal } = new AbortController();
  const { internals } = registry;
  const feed = new SourceFeed({ name: 'consul', title: 'Consul', address: '127.0.0.1', listing, internals, signal });
  const needsSaving = (app: string, sightings: Sighting[]) => {
    feed.hasChanged = false;
    feed.put('group', app, sightings);
    return feed.hasChanged;
  };
  expect(needsSaving('orders', [])).toBe(false);
  expect(needsSaving('orders', [seen('m1')])).toBe(true);
  expect(needsSaving('orders', [seen('m1')])).toBe(false);
  expect(needsSaving('orders', [seen('m1', { status: 'DOWN' })])).toBe(true);
  expect(needsSaving('billing', [seen('m1', { status: 'DOWN' })])).toBe(true);
  expect(needsSaving('billing', [])).toBe(true);
  expect(registry.read.count()).toBe(0);
});
