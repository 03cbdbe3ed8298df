import { once } from 'node:events';
import { runGatewayOn } from '@rollcall/testing/processes';
import { itWithRedis, runRedis } from '@rollcall/testing/redis';
import { runProvider, signInSettings, Visitor } from '@rollcall/testing/sign-in';
import { echo, freePort, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { Server } from 'socket.io';
import { io } from 'socket.io-client';
import sockjs from 'sockjs';

const settingsFor = (urls: string[], rest: string) => `eureka.client.enabled: false
app.ribbon.listOfServers: ${urls}
spring.cloud.gateway.routes: [{ id: app, uri: 'lb://app', predicates: [Path=/**], filters: [${rest.includes('oauth2') ? 'TokenRelay' : ''}] }]
${rest}`;

async function expectOneRenewalEach(flags: string[][]) {
  const port = await freePort();
  const yaml = settingsFor([(await serve(echo)).url], signInSettings(`http://127.0.0.1:${port}`));
  const urls = (await Promise.all(flags.map((each) => runGatewayOn(yaml, each)))).map(({ url }) => url);
  const provider = await runProvider(port, urls, { tokenSecs: 2 });
  const visitor = new Visitor();
  await visitor.navigate(urls[0]);
  const statuses = new Set<number>();
  // Each request has a connection of its own, so they go to all the workers.
  await eventually(async () => {
    const replies = await Promise.all(
      Array.from({ length: 20 }, (_, index) => visitor.call(urls[index % urls.length])),
    );
    for (const { status } of replies) statuses.add(status);
    expect(provider.grants().length).toBeGreaterThan(3);
  });
  expect([[...statuses], provider.grants().includes('refused')]).toEqual([[200], false]);
}

it('renews a single-use token once across workers', () => expectOneRenewalEach([['--workers=2']]));

itWithRedis('renews a single-use token once across gateways that share Redis', async () => {
  const { url } = await runRedis();
  await expectOneRenewalEach([
    ['--redis', url],
    ['--redis', url],
  ]);
});

it('keeps polling sessions of socket.io and SockJS over two instances', async () => {
  const instances = await Promise.all([serve(echo), serve(echo)]);
  const engines = [];
  for (const { server, port } of instances) {
    const sockets = new Server(server);
    sockets.on('connection', (socket) => socket.on('where', (answer) => answer(port)));
    engines.push(sockets.engine);
    const plain = sockjs.createServer({ prefix: '/sockjs', disconnect_delay: 1_000, log: () => undefined });
    plain
      .on('connection', (connection) => connection.on('data', () => connection.write(String(port))))
      .installHandlers(server);
  }
  const { url } = await runGatewayOn(
    settingsFor(
      instances.map((each) => each.url),
      'rollcall.balancer.app.sticky: true',
    ),
  );
  const bySocketIo = async (transports: string[]) => {
    const socket = io(url, { transports, withCredentials: true, reconnection: false, forceNew: true });
    await once(socket, 'connect');
    await eventually(() => expect(socket.io.engine.transport.name).toBe(transports.at(-1)));
    const port = await socket.timeout(9_000).emitWithAck('where');
    socket.close();
    await eventually(() => expect(engines.map(({ clientsCount }) => clientsCount)).toEqual([0, 0]));
    return port;
  };
  const bySockJs = async (session: number) => {
    const visitor = new Visitor();
    const post = (action: string, body?: string) =>
      visitor.call(`${url}/sockjs/0/${session}/${action}`, { method: 'POST', body });
    expect([(await post('xhr')).text, (await post('xhr_send', '["where"]')).status]).toEqual(['o\n', 204]);
    return Number(/\d+/.exec((await post('xhr')).text));
  };
  for (const open of [() => bySocketIo(['polling']), () => bySocketIo(['polling', 'websocket']), bySockJs]) {
    const ports = new Set();
    for (let session = 0; session < 4; session++) ports.add(await open(session));
    expect(ports).toEqual(new Set(instances.map(({ port }) => port)));
  }
});
