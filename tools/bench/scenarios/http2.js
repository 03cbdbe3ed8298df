import { readFileSync } from 'node:fs';
import { compareServers, percentile } from '../lib/compare.js';
import { register } from '../lib/fleet.js';
import { freePort, launch, scratchFile, serve } from '../lib/processes.js';
import { printTarget } from '../lib/report.js';
import { program, serveGateway, serveNginx, serveRegistry, serveUpstream, SMALL_REPLY } from '../lib/servers.js';

const [CONNECTIONS, STREAMS] = [4, 16];

function grpcMessage(text) {
  const frame = Buffer.alloc(5);
  frame.writeUInt32BE(text.length, 1);
  return Buffer.concat([frame, Buffer.from(text)]);
}

/** One run of h2load. A reply is wrong unless it is a 200 with a body of the right length. */
async function runH2load({ server, target }, { replyBytes, options = [] }, seconds) {
  const times = scratchFile('times.tsv', '');
  const beforeMs = server.cpuMs();
  const run = launch([
    'h2load',
    `-c${CONNECTIONS}`,
    `-m${STREAMS}`,
    `-D${seconds}`,
    `--log-file=${times}`,
    ...options,
    target,
  ]);
  await run.exited;
  const figure = (pattern) => Number(pattern.exec(run.output())[1]);
  const [done, good, bodyBytes] = [/(\d+) done/, /(\d+) succeeded/, /\((\d+)\) data/].map(figure);
  const micros = readFileSync(times, 'utf8').match(/\d+$/gm).map(Number);
  return {
    perSecond: done / seconds,
    cpuUs: (1000 * (server.cpuMs() - beforeMs)) / done,
    p99Ms: percentile(micros, 0.99) / 1000,
    residentMb: server.residentMb(),
    errors: done - good + Math.max(0, good - Math.floor(bodyBytes / replyBytes)),
  };
}

/** `proxying` is nginx's way to the upstream. */
async function compare(title, { upstreamPort, path, proxying, atMost, ...load }, plan) {
  const registry = await serveRegistry();
  await register(registry.url, { app: 'service', id: 'one', port: { number: upstreamPort, enabled: true } });
  const routes = [
    "{ id: ready, uri: 'no://op', predicates: ['Path=/ready'] }",
    `{ id: all, uri: 'lb://service', predicates: ['Path=${path}'] }`,
  ];
  const gateway = await serveGateway(registry, '/ready', [
    `--config=${scratchFile('http2.yml', `spring.cloud.gateway.routes: [${routes.join(', ')}]`)}`,
    '--server.http2.enabled=true',
    '--rollcall.gateway.disabled-filters=access-log',
  ]);
  const port = await freePort();
  const locations = `listen 127.0.0.1:${port} http2; location = /ready { return 200; } location / { ${proxying} }`;
  const contenders = [
    { name: 'Rollcall', server: gateway, target: gateway.url + path },
    {
      name: 'nginx',
      server: await serveNginx(locations, '/ready', upstreamPort),
      target: `http://127.0.0.1:${port}${path}`,
    },
  ];
  const shape = `${CONNECTIONS} connections of ${STREAMS} streams`;
  const [ours, nginx] = await compareServers(`${title}, ${shape}`, contenders, { ...load, run: runH2load }, plan);
  printTarget("CPU, as a multiple of nginx's", ours.cpuUs / nginx.cpuUs, atMost);
}

export async function http2(plan) {
  const load = {
    upstreamPort: (await serveUpstream()).port,
    path: '/small',
    proxying: "proxy_pass http://service; proxy_http_version 1.1; proxy_set_header Connection '';",
    replyBytes: SMALL_REPLY.length,
  };
  await compare('Gateway, HTTP/2 from callers and HTTP/1.1 to the service', load, plan);
}

export async function grpc(plan) {
  const [upstreamPort, reply] = [await freePort(), grpcMessage(SMALL_REPLY)];
  await serve((port) => program('grpc-upstream', port, upstreamPort, scratchFile('reply.bin', reply)), '/');
  const request = scratchFile('request.bin', grpcMessage('42'));
  const load = {
    upstreamPort,
    path: '/bench.Payments/Get',
    proxying: 'grpc_pass service;',
    atMost: 4,
    replyBytes: reply.length,
    options: ['-d', request, '-H', 'content-type: application/grpc', '-H', 'te: trailers'],
  };
  await compare('Gateway, unary gRPC', load, plan);
}
