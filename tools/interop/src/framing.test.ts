// Odd requests go through the gateway to four servers, each of which notes every request that it takes the bytes for.
// The gateway gives each of its own an id, so one that was hidden in another would arrive with none.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { oddRequests } from '@rollcall/testing/odd-messages';
import { Program, runGatewayOn } from '@rollcall/testing/processes';
import { call, freePort, serve } from '@rollcall/testing/sockets';
import { eventually, wellMixedRandom } from '@rollcall/testing/time';
import { runSpringService, TRAINS } from './peers/java';

const STREAMS = Number(process.env.CASES ?? 1_500);
const AT_ONCE = 10;

async function onceAnswering(url: string, log: () => string) {
  await eventually(() => call(url));
  return { url, log };
}

/** The log of each has a line `request ID` for every request, even one that it refuses. */
const SERVERS = {
  async 'node:http'() {
    let log = '';
    const { url, server } = await serve((incoming, response) => {
      log += `request ${incoming.headers['x-request-id']}\n`;
      incoming.resume().on('end', () => response.end());
    });
    server.on('clientError', ({ code }, socket) => {
      // The gateway hangs up when its caller does.
      if (!/ECONNRESET|INVALID_EOF/.test(code)) log += `request ${code}\n`;
      socket.destroy();
    });
    return { url, log: () => log };
  },
  async nginx() {
    const [port, folder] = [await freePort(), folderWith()];
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (kind) => `${kind}_temp_path ${folder};`,
    );
    const config = `daemon off; master_process off; pid ${folder}/pid; events {}
      http { log_format ids 'request $http_x_request_id $status'; access_log ${folder}/log ids; ${temporary.join(' ')}
        server { listen 127.0.0.1:${port}; return 200; } }`;
    new Program('nginx', ['-e', 'stderr', '-c', join(folderWith({ config }), 'config')]);
    return onceAnswering(`http://127.0.0.1:${port}`, () => readFileSync(join(folder, 'log'), 'latin1'));
  },
  async Go() {
    const port = await freePort();
    const server = new Program(join(__dirname, '../go/target/echo'), [String(port)]);
    return onceAnswering(`http://127.0.0.1:${port}`, () => server.stdout);
  },
  async Tomcat() {
    const folder = folderWith();
    const log = {
      enabled: true,
      directory: folder,
      buffered: false,
      rotate: false,
      pattern: 'request %{x-request-id}i %s',
    };
    const { url } = await runSpringService(TRAINS.at(-1), 'http://127.0.0.1:1/eureka/', {
      'eureka.client.enabled': false,
      ...Object.fromEntries(Object.entries(log).map(([key, value]) => [`server.tomcat.accesslog.${key}`, value])),
    });
    return { url, log: () => readFileSync(join(folder, 'access_log.log'), 'latin1') };
  },
};

/** Sends the bytes, shuts its side, and waits for the gateway to finish. */
async function sendAll(url: string, bytes: string): Promise<void> {
  const socket = connect(Number(new URL(url).port), '127.0.0.1').end(bytes, 'latin1');
  await once(socket.resume(), 'close').catch(() => undefined);
}

it.each(Object.keys(SERVERS))(
  'each request that the gateway counts as one arrives at %s as one',
  async (name) => {
    const server = await SERVERS[name]();
    const gateway = await runGatewayOn(`spring.cloud.gateway.routes: [{ id: all, uri: '${server.url}' }]
spring.cloud.gateway.default-filters: ['SetPath=/']`);
    await call(gateway.url);
    await eventually(() => expect(server.log()).toMatch(/request [\da-f-]{36}/));
    const before = server.log().length;
    let seed = 0;
    const sender = async () => {
      while (seed < STREAMS) await sendAll(gateway.url, oddRequests(wellMixedRandom(++seed)));
    };
    await Promise.all(Array.from({ length: AT_ONCE }, sender));

    await eventually(() => {
      const counted = gateway.stdout
        .split('\n')
        .filter((line) => line.includes('"route":"all"'))
        .slice(1)
        .map((line) => JSON.parse(line));
      const lines = server
        .log()
        .slice(before)
        .split('\n')
        .filter((line) => line.startsWith('request '));
      // A server may refuse a request, such as one with an odd Host, before it has read the id.
      const arrived = lines.filter((line) => line !== 'request - 400').map((line) => line.split(' ')[1]);
      const missing = new Map(counted.map(({ requestId, status }) => [requestId, status]));
      expect(arrived.filter((id) => !missing.delete(id))).toEqual([]);
      // The others were refused, or their caller broke off.
      expect([...missing.values()].filter((status) => status < 400)).toEqual([]);
      expect(lines.length - arrived.length).toBeLessThanOrEqual(
        [...missing.values()].filter((status) => status === 400 || status === 499).length,
      );
      expect(arrived.length).toBeGreaterThan(STREAMS);
    });
  },
  180_000,
);
