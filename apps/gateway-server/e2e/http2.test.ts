import { launchChromium } from '@rollcall/testing/chromium';
import { certificate } from '@rollcall/testing/files';
import { ECHO_ROUTE, grpcClient } from '@rollcall/testing/grpc';
import { itWith, node, programFile, runGatewayOn, runRegistry } from '@rollcall/testing/processes';
import { serve } from '@rollcall/testing/sockets';
import { deferred, eventually } from '@rollcall/testing/time';
import { WebSocketServer } from 'ws';

const TLS = `server.ssl: { certificate: 'classpath:c.pem', certificate-private-key: 'classpath:k.pem' }\n`;
const HTTP2 = 'server.http2.enabled: true\n';

it('fails no unary call through a rolling deploy of gRPC providers, with TLS and two workers', async () => {
  const [registry, { cert, key }] = await Promise.all([runRegistry(), certificate('front', 'localhost')]);
  const provider = () => node([programFile('grpc-provider.mjs'), registry.url]);
  const old = [provider(), provider()];
  const yaml = `${TLS}${HTTP2}spring.cloud.gateway.routes: [${JSON.stringify(ECHO_ROUTE)}]`;
  const gateway = await runGatewayOn(yaml, [`--registry=${registry.url}`, '--workers=2'], {
    'c.pem': cert,
    'k.pem': key,
  });
  const clients = [1, 2].map(() => grpcClient(gateway.url, cert));
  await eventually(async () =>
    expect(await Promise.all(clients.map(({ ask }) => ask('?')))).toEqual(Array(2).fill(expect.any(String))),
  );

  const [answeredBy, failures] = [new Set<string>(), []];
  let left = 100_000;
  const load = Array.from({ length: 16 }, async (_, index) => {
    while (left-- > 0) {
      const answer = await clients[index % 2].ask('?');
      if (typeof answer === 'string') answeredBy.add(answer);
      else failures.push(answer.message);
    }
  });
  const serves = ({ child }) => eventually(() => expect(answeredBy).toContain(String(child.pid)));
  try {
    for (const each of old) {
      await Promise.all([serves(each), serves(provider())]);
      expect(await each.stop()).toBe(0);
    }
  } finally {
    left = 0;
    await Promise.all(load);
  }
  expect([failures, answeredBy.size]).toEqual([[], 4]);
});

itWith('chromium')('serves a browser over HTTP/2, and its WebSocket over HTTP/1.1 until it goes away', async () => {
  const upstream = await serve(({ headers }, response) =>
    response.writeHead(200, { 'content-type': 'text/html', 'set-cookie': ['a=1', 'b=2'] }).end(headers.cookie),
  );
  const connected = deferred();
  new WebSocketServer({ server: upstream.server }).on('connection', (socket) =>
    socket.on('message', connected.resolve),
  );
  const { cert, key } = await certificate('front');
  const yaml = `${TLS}${HTTP2}spring.cloud.gateway.routes: [{ uri: '${upstream.url}' }]`;
  const gateway = await runGatewayOn(yaml, [], { 'c.pem': cert, 'k.pem': key });
  const browser = await launchChromium();
  try {
    const page = await browser.newPage({ ignoreHTTPSErrors: true });
    await page.goto(gateway.url);
    expect(await page.evaluate("performance.getEntriesByType('navigation')[0].nextHopProtocol")).toBe('h2');
    const fetching = "Promise.all(Array.from({ length: 300 }, (_, n) => fetch('/' + n).then((reply) => reply.text())))";
    expect(await page.evaluate(fetching)).toEqual(Array(300).fill('a=1; b=2'));
    const closed = page.evaluate(`new Promise((resolve) => {
      const socket = new WebSocket('wss://' + location.host);
      socket.onopen = () => socket.send('hi');
      socket.onclose = ({ code, wasClean }) => resolve([code, wasClean]);
    })`);
    await connected.promise;
    expect([await gateway.stop(), await closed, gateway.warnings]).toEqual([0, [1001, true], []]);
  } finally {
    await browser.close();
  }
});
