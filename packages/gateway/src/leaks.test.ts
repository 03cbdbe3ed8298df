import { Agent } from 'node:http';
import { defer } from '@rollcall/testing/cleanup';
import { instanceAt } from '@rollcall/testing/fixtures';
import { call } from '@rollcall/testing/sockets';
import { gatewayFrom, gatewayTo } from '../testing/gateway';

describe('a declared route', () => {
  const statusOf = async (route: string, path: string, more = '') => {
    const { url } = await gatewayFrom(`spring.cloud.gateway.routes: [{ ${route} }]\n${more}`);
    return (await call(url + path)).status;
  };
  const STRIPPING = 'predicates: [Path=/orders/**], filters: [StripPrefix=1]';

  it.each([
    ['/orders/actuator', 404],
    ['/orders/actuator/prometheus', 404],
    ['/orders/ACTUATOR;a/env', 404],
    ['/orders/%61ctuator/env', 404],
    ['/orders/api/actuator/heapdump', 404],
    ['/orders/actuator/health', 200],
    ['/orders/actuator/health/readiness', 200],
    ['/orders/parts/actuator/7', 200],
  ])('answers %s with %d, to a service or a URL', async (path, status) => {
    for (const uri of ['lb://orders', 'UPSTREAM'])
      expect(await statusOf(`uri: '${uri}', ${STRIPPING}`, path)).toBe(status);
  });

  it.each([
    ['predicates: [Path=/orders/actuator/**], filters: [StripPrefix=1]', ''],
    ['predicates: [Path=/orders/**], filters: [SetPath=/actuator/env]', ''],
    [`${STRIPPING}, metadata.expose-actuator: true`, ''],
    [STRIPPING, 'rollcall.gateway.expose-actuator: true'],
  ])('reaches the actuator with %j %s', async (route, more) => {
    expect(await statusOf(`uri: 'lb://orders', ${route}`, '/orders/actuator/env', more)).toBe(200);
  });

  it('does not reach it through another of its patterns than the one that names it', async () => {
    const route = "uri: 'lb://orders', predicates: ['Path=/orders/actuator/info,/orders/**'], filters: [StripPrefix=1]";
    expect([await statusOf(route, '/orders/actuator/info'), await statusOf(route, '/orders/actuator/env')]).toEqual([
      200, 404,
    ]);
  });
});

describe('a connection to a service that signs connections in', () => {
  async function signingIn(rules = {}) {
    const users = new WeakMap<object, string>();
    const { url } = await gatewayTo(
      ({ socket, headers }, response) => {
        const [, step, user] = /^\w+ (hello|proof)(.*)/.exec(headers.authorization ?? '') ?? [];
        if (step === 'hello') users.set(socket, 'challenged');
        if (step === 'proof' && users.get(socket) === 'challenged') users.set(socket, user);
        if (step === 'hello') response.writeHead(401, { 'www-authenticate': 'NTLM challenge' }).end();
        else response.end(users.get(socket) ?? 'nobody');
      },
      { routes: [{ id: 'r', uri: 'lb://orders', ...rules }] },
    );
    return (headers = {}) => {
      const agent = new Agent({ keepAlive: true, maxSockets: 1 });
      defer(() => agent.destroy());
      return async (authorization?: string) =>
        (await call(url, { agent, http1: true, headers: { ...headers, ...(authorization && { authorization }) } }))
          .text;
    };
  }

  it.each(['NTLM', 'Negotiate'])('serves the caller who signed in by %s, and no other', async (scheme) => {
    const connect = await signingIn({ filters: ['LocalResponseCache'] });
    const [ann, bob] = [connect(), connect()];
    await ann(`${scheme} hello`);
    expect([await ann(`${scheme} proofann`), await ann(), await bob()]).toEqual(['ann', 'ann', 'nobody']);
  });

  it("serves nobody else on a proxy's connection", async () => {
    const proxy = (await signingIn())({ 'x-forwarded-for': '127.0.0.9' });
    await proxy('NTLM hello');
    expect([await proxy('NTLM proofann'), await proxy()]).toEqual(['ann', 'nobody']);
  });
});

it.each([
  ['http://127.0.0.1:PORT/next?a=1#b', '/orders/next?a=1#b'],
  ['http://inner.test:PORT/next', '/orders/next'],
  ['//127.0.0.1:PORT//elsewhere.test', '/orders//elsewhere.test'],
  ['/login', '/login'],
  ['http://127.0.0.1:1/next', 'http://127.0.0.1:1/next'],
])('passes on a redirect to %s as %s', async (location, expected) => {
  const { url, discovery, upstream } = await gatewayTo(({ socket }, response) =>
    response.writeHead(302, { location: location.replace('PORT', String(socket.localPort)) }).end(),
  );
  discovery.set(
    instanceAt('orders', upstream.port),
    instanceAt('orders', upstream.port, { id: 'b', hostName: '127.0.0.1', ipAddr: 'inner.test' }),
  );
  expect((await call(`${url}/orders/x`)).headers.location).toBe(expected);
});
