// A caller must not be able to tell whether the gateway or node:http has read its request.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { connect as connectSecurely } from 'node:tls';
import { certificate, folderWith } from '@rollcall/testing/files';
import { runGatewayOn } from '@rollcall/testing/processes';
import { serve } from '@rollcall/testing/sockets';
import { deferred, eventually } from '@rollcall/testing/time';

const GET = 'GET /a HTTP/1.1\r\nHost: a\r\n';
const LAST = `${GET}Connection: close\r\n\r\n`;
const READER = `module.exports.filters = [{ name: 'reader', type: 'post', run({ incoming, responseHeaders }) {
  responseHeaders['x-reader'] = incoming.socket.parser ? 'node' : 'own';
} }];`;
const digestOf = (body: string) => createHash('sha256').update(body).digest('hex');

describe.each([false, true])('with node-http-only: %s', (isNodeHttpOnly) => {
  async function setUp() {
    const held = deferred<() => void>();
    const service = await serve(async (incoming, response) => {
      const answer = `${incoming.url}=${await text(incoming).catch(String)};`;
      if (incoming.url === '/held') held.resolve(() => response.end(answer));
      else response.end(answer);
    });
    const yaml = `rollcall.gateway: { node-http-only: ${isNodeHttpOnly}, headers-timeout: 1s, modules: [./reader.cjs] }
spring.cloud.gateway.routes: [{ id: all, uri: '${service.url}' }]`;
    const gateway = await runGatewayOn(yaml, [], { 'reader.cjs': READER });
    const dial = (bytes: string) => {
      const socket = connect(Number(new URL(gateway.url).port), '127.0.0.1');
      socket.write(bytes);
      return socket;
    };
    return { gateway, dial, held };
  }

  it('serves plain and unusual requests on one connection in order, and logs them alike', async () => {
    const { gateway, dial } = await setUp();
    const sized = 'PUT /b HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\nhi';
    const chunked = 'PUT /c HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nho\r\n0\r\n\r\n';
    const replies = await text(dial(`${GET}\r\n${sized}${chunked}${LAST}`));
    expect(replies.match(/\/\w=\w*;/g)).toEqual(['/a=;', '/b=hi;', '/c=ho;', '/a=;']);
    const first = isNodeHttpOnly ? 'node' : 'own';
    expect(replies.match(/(?<=x-reader: )\w+/g)).toEqual([first, first, 'node', 'node']);
    expect(replies.match(/Keep-Alive: timeout=75\r\n/g)).toHaveLength(3);
    const line = /"path":"\/\w","route":"all","status":200,"durationMs":[\d.]+,"client":"127.0.0.1"/g;
    await eventually(() => expect(gateway.stdout.match(line)).toHaveLength(4));
  });

  it('has the same limits and timeouts', async () => {
    const { dial } = await setUp();
    const statusOf = async (socket) => (await text(socket)).slice(9, 12);
    const withHeader = (size: number) => dial(`${GET}Connection: close\r\nx: ${'x'.repeat(size)}\r\n\r\n`);
    const sockets = [dial(''), dial(GET), dial(GET).end(), dial('nonsense'), withHeader(15_000), withHeader(16_400)];
    expect(await Promise.all(sockets.map(statusOf))).toEqual(['408', '408', '400', '400', '200', '431']);
  });

  it('drains: closes an idle connection, and tells a busy one to go with its reply', async () => {
    const { gateway, dial, held } = await setUp();
    const [idle, busy] = [dial(`${GET}\r\n`), dial('GET /held HTTP/1.1\r\nHost: a\r\n\r\n')];
    const [release] = await Promise.all([held.promise, once(idle, 'data')]);
    gateway.child.kill('SIGTERM');
    await once(idle.resume(), 'close');
    release();
    expect(await text(busy)).toMatch(/^HTTP\/1.1 200 [^]*connection: close\r\n[^]*\/held=;$/i);
    expect([await gateway.exited, gateway.warnings]).toEqual([0, []]);
  });
});

it('keeps the order of the bytes when it hands a connection over under TLS', async () => {
  const { cert, key } = await certificate('gateway');
  const service = await serve(async (incoming, response) => response.end(`<${digestOf(await text(incoming))}>`));
  const folder = folderWith({ cert, key });
  const yaml = `server.ssl: { certificate: '${folder}/cert', certificate-private-key: '${folder}/key' }
rollcall.gateway.modules: [./slow.cjs]
spring.cloud.gateway.routes: [{ id: all, uri: '${service.url}' }]`;
  // While it waits, the body piles up in the socket.
  const slow =
    "module.exports.filters = [{ name: 'slow', type: 'pre', run: () => require('timers/promises').setTimeout(40) }];";
  const { url } = await runGatewayOn(yaml, [], { 'slow.cjs': slow });
  const body = Array.from({ length: 150_000 }, (_, index) => index).join();
  const unusual = `PUT /b HTTP/1.1\r\nHost: a\r\nx-a: 1\r\nx-a: 2\r\nConnection: close\r\nContent-Length: ${body.length}\r\n\r\n`;
  for (let turn = 0; turn < 5; turn++) {
    const socket = connectSecurely({ port: Number(new URL(url).port), host: '127.0.0.1', ca: cert });
    socket.write(`${GET}\r\n${unusual}${body}`);
    expect((await text(socket)).match(/(?<=<)\w+/g)).toEqual([digestOf(''), digestOf(body)]);
  }
});
