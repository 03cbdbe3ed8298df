import { AccessControl } from '@rollcall/core';
import { instance } from '@rollcall/testing/fixtures';
import { itWithRedis, runRedis } from '@rollcall/testing/redis';
import { call, freePort } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { serveRegistry } from '../../testing/registry';
import { calls, reporter, served } from '../../testing/reports';

type Node = Awaited<ReturnType<typeof serveRegistry>>;

const put = (url: string, path: string, body: unknown, more = {}) =>
  call(`${url}/api/v1/reports${path}`, {
    method: 'PUT',
    headers: { 'content-type': 'application/json' },
    body: typeof body === 'string' ? body : JSON.stringify(body),
    ...more,
  });

/** Many instances report to each node, so that the reports take several batches. */
async function expectWholeFleet(nodes: Node[]) {
  const ids = Array.from({ length: 60 }, (_, index) => `w${index}`);
  const traffic = [served({ '2xx': 10 }), calls('pay', { '5xx': 10 }, { padding: 'x'.repeat(5_000) })];
  for (const [index, id] of ids.entries()) nodes[index % 2].registry.register(reporter('web', id));
  await eventually(async () => {
    await Promise.all(ids.map((id, index) => put(nodes[index % 2].url, `/web/${id}`, { traffic })));
    for (const { url } of nodes) {
      expect((await call(`${url}/api/v1/overview`)).json).toMatchObject({
        isSettled: true,
        services: [
          { name: 'WEB', reporting: 60, traffic: { perSecond: 60 } },
          { traffic: { outcomes: { '5xx': 600 } } },
        ],
      });
    }
  }, 30_000);
}

it('shows the whole fleet at either of two peers', async () => {
  const ports = [await freePort(), await freePort()];
  const peers = { peers: ports.map((port) => `127.0.0.1:${port}`), startTimeoutMs: 0 };
  await expectWholeFleet(await Promise.all(ports.map((port) => serveRegistry({ port, peers }))));
});

itWithRedis('shows the whole fleet at either of two nodes that share Redis', async () => {
  const { url } = await runRedis();
  await expectWholeFleet([await serveRegistry({ redis: { url } }), await serveRegistry({ redis: { url } })]);
});

it('passes no report to a Java peer', async () => {
  const java = await serveRegistry({ withoutWatch: true });
  const { url, registry } = await serveRegistry({ peers: { peers: [java.url] } });
  registry.register(reporter('web', 'w'));
  expect((await put(url, '/web/w', { traffic: [] })).status).toBe(204);
  const before = java.requests.length;
  await eventually(() => expect(java.requests.length).toBeGreaterThan(before + 3));
  expect(java.requests.filter((line) => line.includes('reports'))).toEqual([]);
});

it("takes a report only with the right to write its app, and another node's only from a peer", async () => {
  const tokens = [
    { token: 'web', role: 'write', app: 'web' },
    { token: 'reader', role: 'read' },
  ] as const;
  const { url, registry } = await serveRegistry({ access: new AccessControl({ tokens }) });
  for (const app of ['web', 'pay']) registry.register(instance(app, 'i'));
  const statusOf = async (path: string, token: string, body: unknown = { traffic: [] }, method = 'PUT') =>
    (await put(url, path, body, { auth: `token:${token}`, method })).status;
  expect({
    own: await statusOf('/web/i', 'web'),
    another: await statusOf('/pay/i', 'web'),
    reader: await statusOf('/web/i', 'reader'),
    stranger: await statusOf('/web/i', 'nobody'),
    relayed: await statusOf('', 'web', { node: 'n', reports: [] }, 'POST'),
    unknown: await statusOf('/web/other', 'web'),
    noJson: await statusOf('/web/i', 'web', '{'),
    noReport: await statusOf('/web/i', 'web', []),
    tooLarge: await statusOf('/web/i', 'web', { traffic: [], padding: 'x'.repeat(1_100_000) }),
  }).toEqual({
    own: 204,
    another: 403,
    reader: 403,
    stranger: 401,
    relayed: 403,
    unknown: 404,
    noJson: 400,
    noReport: 400,
    tooLarge: 413,
  });
});
