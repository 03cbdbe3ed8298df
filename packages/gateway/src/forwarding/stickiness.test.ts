import { instanceAt } from '@rollcall/testing/fixtures';
import { Visitor } from '@rollcall/testing/sign-in';
import { echo, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { gatewayFrom } from '../../testing/gateway';

const OURS = 'rollcall.balancer.orders.sticky: true';

async function setUp(yaml: string, listener = echo) {
  const servers = await Promise.all([1, 2, 3].map(() => serve(listener)));
  const instances = servers.map(({ port }) => instanceAt('orders', port));
  const { url, discovery } = await gatewayFrom(yaml);
  discovery.set(...instances.slice(0, 2));
  const portsOf = async (visitor: Visitor, at = url) => {
    const ports = new Set<number>();
    for (let turn = 0; turn < 4; turn++) ports.add((await visitor.call(`${at}/orders`, { method: 'POST' })).json.port);
    return [...ports];
  };
  return { url, discovery, servers, instances, portsOf };
}

it.each([
  [OURS, 1],
  [`${OURS}\nzuul.routes.orders: /orders/**`, 1],
  ['rollcall.balancer.default.sticky: true', 1],
  ['spring.cloud.loadbalancer.configurations: request-based-sticky-session', 1],
  ['spring.cloud.loadbalancer.clients.orders.sticky-session.add-service-instance-cookie: true', 1],
  ['rollcall.balancer: { default.sticky: true, orders.sticky: false }', 2],
])('with %j sends a caller to %i of two instances', async (yaml, count) => {
  expect(await (await setUp(yaml)).portsOf(new Visitor())).toHaveLength(count);
});

it('spreads callers, and moves one only when its instance goes, at any gateway', async () => {
  const { portsOf, discovery, instances, servers } = await setUp(OURS);
  const [ann, bob] = [new Visitor(), new Visitor()];
  const [[first], [second]] = [await portsOf(ann), await portsOf(bob)];
  expect([first === second, ann.cookieHeader]).toEqual([
    false,
    expect.stringMatching(/^rollcall-sticky-orders=[\w-]{22}$/),
  ]);
  const other = await gatewayFrom(OURS);
  for (const each of [discovery, other.discovery]) each.set(...instances.toReversed());
  expect([await portsOf(ann), await portsOf(ann, other.url)]).toEqual([[first], [first]]);
  await servers.find(({ port }) => port === first).close();
  const moved = await portsOf(ann);
  expect([moved.length, moved.includes(first), await portsOf(bob)]).toEqual([1, false, [second]]);
  discovery.set(...instances.filter(({ port }) => port.number !== second));
  expect(await portsOf(bob)).toEqual([servers[2].port]);
});

it("follows the id in Spring's cookie", async () => {
  const { portsOf, instances, servers } = await setUp(
    'spring.cloud.loadbalancer.configurations: request-based-sticky-session',
  );
  for (const index of [1, 1, 0]) {
    const visitor = new Visitor();
    visitor.cookies.set('sc-lb-instance-id', instances[index].id);
    expect(await portsOf(visitor)).toEqual([servers[index].port]);
  }
});

it('sends a long poll to no other instance, where one without the cookie is rescued', async () => {
  const polls: string[] = [];
  const stop = new AbortController();
  for (const path of ['pinned', 'free']) {
    const { url, portsOf } = await setUp(`${OURS}\nrollcall.balancer.orders.stall.after: 20ms`, (request, response) =>
      request.method === 'GET' ? void polls.push(request.url) : echo(request, response),
    );
    const [ann, bob] = [new Visitor(), new Visitor()];
    for (let turn = 0; turn < 9; turn++) for (const visitor of [ann, bob]) await portsOf(visitor);
    (path === 'pinned' ? ann : new Visitor())
      .call(`${url}/orders/${path}`, { signal: stop.signal })
      .catch(() => undefined);
  }
  await eventually(() => expect(polls).toEqual(['/pinned', '/free', '/free']));
  stop.abort();
});
