import { decodeApplications, type Instance, STATUSES } from '@rollcall/core';
import type { Registry } from '@rollcall/registry';
import { serveRegistry } from '@rollcall/registry/testing/registry';
import { instance, recordingLogger } from '@rollcall/testing/fixtures';
import { eventually } from '@rollcall/testing/time';
import fc from 'fast-check';
import { DiscoveryClient } from '..';

const target = { app: fc.constantFrom('a', 'b'), id: fc.constantFrom('1', '2', '3') };
const status = fc.constantFrom(...STATUSES);
const write = fc.oneof(
  {
    weight: 3,
    arbitrary: fc.record({ kind: fc.constant('register'), ...target, status, vip: fc.constantFrom('x', 'y', 'x,y') }),
  },
  fc.record({ kind: fc.constantFrom('override', 'release'), ...target, status }),
  fc.record({ kind: fc.constantFrom('cancel', 'metadata', 'renew'), ...target }),
);
const rounds = fc.array(fc.record({ writes: fc.array(write, { maxLength: 8 }), isCutOff: fc.boolean() }), {
  minLength: 1,
  maxLength: 5,
});

let counter = 0;
function perform(registry: Registry, { kind, app, id, status, vip }) {
  if (kind === 'register') registry.register(instance(app, id, { status, vipAddress: vip }));
  if (kind === 'override') registry.overrideStatus(app, id, status);
  if (kind === 'release') registry.removeOverride(app, id, status);
  if (kind === 'cancel') registry.cancel(app, id);
  if (kind === 'metadata') registry.mergeMetadata(app, id, { turn: String(counter++) });
  if (kind === 'renew') registry.renew(app, id);
}

/** Heartbeats travel in neither deltas nor the stream. */
const comparable = (instances: readonly Instance[]) =>
  instances
    .map((each) => ({ ...each, lease: { ...each.lease, renewedAtMs: 0 } }))
    .sort((a, b) => (a.app + a.id).localeCompare(b.app + b.id));

it.each([
  ['the watch stream', true],
  ['deltas', false],
])('a cache built from %s equals a full fetch', (_source, watch) =>
  fc.assert(
    fc.asyncProperty(rounds, async (script) => {
      const { url, registry, eureka, server, requests, close } = await serveRegistry();
      const logger = recordingLogger();
      const client = new DiscoveryClient({ registry: url, watch, pollIntervalMs: 2, maxBackoffMs: 2, logger });
      let [syncs, cuts] = [0, 0];
      client.on('synced', () => syncs++);
      try {
        await client.start();
        for (const { writes, isCutOff } of script) {
          // A cut that met the client while it reconnects would rightly make it poll.
          await eventually(() => expect(syncs).toBeGreaterThan(cuts));
          if (isCutOff && watch) {
            cuts++;
            server.closeAllConnections();
          }
          for (const each of writes) perform(registry, each);
          const full = decodeApplications((await eureka.get('apps')).text, 'json').applications.flatMap(
            ({ instances }) => instances,
          );
          await eventually(() => {
            expect(
              comparable(client.services().flatMap((name) => client.instances(name, { anyStatus: true }))),
            ).toEqual(comparable(full));
            const onX = full.filter(({ vipAddress, status }) => vipAddress!.includes('x') && status === 'UP');
            expect(comparable(client.instancesOfVip('x'))).toEqual(comparable(onX));
          }, 5_000);
        }
        // A full fetch would hide a fault in the deltas.
        expect(requests.filter((request) => request === 'GET /eureka/apps/')).toHaveLength(watch ? 0 : 1);
      } finally {
        await client.stop();
        await close();
      }
    }),
    { numRuns: Number(process.env.RUNS ?? 30) },
  ),
);
