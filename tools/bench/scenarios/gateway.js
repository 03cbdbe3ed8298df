import { compareServers } from '../lib/compare.js';
import { register } from '../lib/fleet.js';
import { scratchFile, serve } from '../lib/processes.js';
import { printTarget } from '../lib/report.js';
import {
  LARGE_BYTES,
  program,
  serveGateway,
  serveJava,
  serveNginx,
  serveRegistry,
  serveUpstream,
  SMALL_REPLY,
} from '../lib/servers.js';

const READY = '/route-0/small';

/** Routes to one service, which Rollcall finds in a registry. The peers are given its address. */
function routeFile(count, uri) {
  const routes = Array.from(
    { length: count },
    (_, index) => `  - { id: r${index}, uri: '${uri}', predicates: ['Path=/route-${index}/**'] }`,
  );
  return scratchFile(
    `routes-${count}-${uri.replace(/\W/g, '')}.yml`,
    `spring.cloud.gateway.server.webflux.routes:\n${routes.join('\n')}`,
  );
}

export async function gatewayBefore(upstream) {
  const registry = await serveRegistry();
  await register(registry.url, { app: 'service', id: 'one', port: { number: upstream.port, enabled: true } });
  return (routes = 1) =>
    serveGateway(registry, READY, [
      `--config=${routeFile(routes, 'lb://service')}`,
      '--rollcall.gateway.disabled-filters=access-log',
    ]);
}

export function proxyBefore(upstream, name) {
  return serve((port) => program(name, port, upstream.url), READY);
}

export async function gateway(plan) {
  const upstream = await serveUpstream();
  const startGateway = await gatewayBefore(upstream);
  const requests = [`GET ${READY}`];
  const routes = plan.scaled(1_000);
  const proxying = `location / { proxy_pass http://service; proxy_http_version 1.1; proxy_set_header Connection ''; }`;
  const springSettings = () => ({ 'spring.config.location': routeFile(1, upstream.url) });
  const contenders = [
    { name: 'Rollcall', server: await startGateway(), requests },
    {
      name: 'Rollcall, 1,000 routes, all in use',
      server: await startGateway(routes),
      requests: Array.from({ length: routes }, (_, index) => `GET /route-${index}/small`),
    },
    { name: 'http-proxy', server: await proxyBefore(upstream, 'http-proxy'), requests },
    { name: '@fastify/http-proxy', server: await proxyBefore(upstream, 'fastify-proxy'), requests },
    { name: 'A bare undici proxy', server: await proxyBefore(upstream, 'undici-proxy'), requests },
    { name: 'nginx', server: await serveNginx(proxying, READY, upstream.port), requests },
    ...(plan.withJava
      ? [
          {
            name: 'Spring Cloud Gateway',
            server: await serveJava('spring-gateway', READY, springSettings),
            requests,
            isJava: true,
          },
        ]
      : []),
  ];
  const reply = { start: SMALL_REPLY, length: SMALL_REPLY.length };
  const [ours, routed, httpProxy, fastify, , nginx, spring] = await compareServers(
    'Gateway, small JSON reply, 64 connections',
    contenders,
    { reply },
    plan,
  );
  printTarget("CPU, as a share of http-proxy's", ours.cpuUs / httpProxy.cpuUs, 0.7);
  printTarget("CPU, as a share of @fastify/http-proxy's", ours.cpuUs / fastify.cpuUs, 0.7);
  if (spring) printTarget("CPU, as a share of Spring Cloud Gateway's", ours.cpuUs / spring.cpuUs, 0.67);
  if (spring) printTarget("Memory, as a share of Spring Cloud Gateway's", ours.residentMb / spring.residentMb, 0.25);
  printTarget("CPU, as a multiple of nginx's", ours.cpuUs / nginx.cpuUs);
  printTarget('CPU with 1,000 routes over one', routed.cpuUs / ours.cpuUs, 1.1);
}

export async function largeReplies(plan) {
  const upstream = await serveUpstream();
  const requests = ['GET /route-0/large'];
  const contenders = [
    { name: 'Rollcall', server: await (await gatewayBefore(upstream))(), requests },
    { name: 'http-proxy', server: await proxyBefore(upstream, 'http-proxy'), requests },
  ];
  const [ours, httpProxy] = await compareServers(
    'Gateway, 1 MB replies, 64 connections',
    contenders,
    { reply: { start: 'x'.repeat(100), length: LARGE_BYTES } },
    plan,
  );
  printTarget("CPU, as a share of http-proxy's", ours.cpuUs / httpProxy.cpuUs, 1);
  printTarget("Memory, as a share of http-proxy's", ours.residentMb / httpProxy.residentMb, 1);
}
