import { constants } from 'node:http2';
import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { ECHO_ROUTE } from '@rollcall/testing/grpc';
import { exchange, http2Session, serveHttp2 } from '@rollcall/testing/http2';
import { Program, ROLLCALL } from '@rollcall/testing/processes';
import { call } from '@rollcall/testing/sockets';
import nodes from '../nodes.json';

const peer = (...args: string[]) => new Program(join(__dirname, '../grpc-go/target/peer'), args);

async function goServer() {
  const server = peer('serve');
  const url = `http://127.0.0.1:${await server.until(() => /^(\d+)\n/.exec(server.stdout)[1])}`;
  const asking = { ':method': 'POST', ':path': '/test.Echo/Runs', 'content-type': 'application/grpc+text' };
  // A message begins with five bytes of framing.
  const runs = async () => Number((await exchange(http2Session(url), asking, '')).text.slice(5));
  return { url, runs };
}

describe.each(nodes)('with the gateway on Node.js %i', (major) => {
  const isThisOne = parseInt(process.versions.node) === major;
  const node = isThisOne ? process.execPath : join(__dirname, `../runtimes/target/node${major}/bin/node`);

  async function gatewayTo(uri: string) {
    const yaml = `server.http2.enabled: true\nspring.cloud.gateway.routes: [${JSON.stringify({ ...ECHO_ROUTE, uri })}]`;
    const file = join(folderWith({ 'application.yml': yaml }), 'application.yml');
    const listening = ['--port=0', '--admin-port=0', '--server.address=127.0.0.1'];
    const gateway = new Program(node, [ROLLCALL, 'gateway', ...listening, '--config', file]);
    const [url, admin] = [await gateway.listening('gateway'), await gateway.listening('admin')];
    /** How many of the Go client's calls ended with each status. */
    const ask = async (method: string, calls = 1, atOnce = calls) => {
      const client = peer('call', new URL(url).host, method, String(calls), String(atOnce));
      expect(await client.exited).toBe(0);
      return JSON.parse(client.stdout);
    };
    /** The lines of the metrics that count anything against the service or its instance. */
    const blame = async () =>
      (await call(`${admin}/actuator/prometheus`)).text.match(
        /^rollcall_(breaker_open|breaker_\w+\{.*"(failure|timeout)"|balancer_set_aside).* [1-9]\d*$/gm,
      ) ?? [];
    return Object.assign(gateway, { ask, blame });
  }

  it.each([50, 4_000])(
    'runs each of 4,000 calls once, when the server ends them first, %i at a time',
    async (atOnce) => {
      const server = await goServer();
      const gateway = await gatewayTo(server.url);
      const statuses = await gateway.ask('Early', 4_000, atOnce);
      expect([statuses, await server.runs(), gateway.warnings]).toEqual([{ OK: 4_000 }, 4_000, []]);
    },
  );

  it('runs each call once, when the caller cancels it as it ends', async () => {
    const server = await goServer();
    const gateway = await gatewayTo(server.url);
    expect([await gateway.ask('First', 4_000, 50), await server.runs()]).toEqual([{ OK: 4_000 }, 4_000]);
  });

  it.each(['Slow', 'SlowStream'])('holds no passed deadline of %s against the service', async (method) => {
    const gateway = await gatewayTo((await goServer()).url);
    expect(await gateway.ask(method, 300, 100)).toEqual({ DeadlineExceeded: 300 });
    expect([await gateway.ask('One'), await gateway.blame(), gateway.warnings]).toEqual([{ OK: 1 }, [], []]);
  });

  it('gives the status for the code of a reset, and UNAVAILABLE for a lost connection', async () => {
    let breakOff;
    // A server in grpc-go cannot choose the code.
    const service = await serveHttp2((stream, headers) => {
      if (headers[':path'].endsWith('After')) {
        stream.respond({ 'content-type': 'application/grpc' }, { waitForTrailers: true });
        stream.session.ping(() => breakOff(stream));
      } else breakOff(stream);
    });
    const gateway = await gatewayTo(service.url);
    const endings = {
      Canceled: (stream) => stream.close(constants.NGHTTP2_CANCEL),
      Internal: (stream) => stream.close(constants.NGHTTP2_INTERNAL_ERROR),
      ResourceExhausted: (stream) => stream.close(constants.NGHTTP2_ENHANCE_YOUR_CALM),
      PermissionDenied: (stream) => stream.close(constants.NGHTTP2_INADEQUATE_SECURITY),
      Unavailable: (stream) => stream.session.destroy(),
    };
    const [seen, expected] = [[], []];
    for (const [status, ending] of Object.entries(endings)) {
      breakOff = ending;
      seen.push([await gateway.ask('Before'), await gateway.ask('After')]);
      expected.push([{ [status]: 1 }, { [status]: 1 }]);
    }
    expect(seen).toEqual(expected);
    // This shows that `blame` finds what there is.
    expect(await gateway.blame()).not.toEqual([]);
  });

  it('takes a call from a channel that has 200 streams open', async () => {
    const gateway = await gatewayTo((await goServer()).url);
    expect(await gateway.ask('Hold', 200)).toEqual({ OK: 200, 'then OK': 1 });
  });
});
