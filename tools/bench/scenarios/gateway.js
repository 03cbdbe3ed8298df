import { generateKeyPairSync } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { SignJWT } from 'jose';
import { makeCertificate } from '../lib/certificate.js';
import { alternate, compareServers, runLoad, warmUp } from '../lib/compare.js';
import { expectStatus, register, send } from '../lib/fleet.js';
import { scratchFile, serve } from '../lib/processes.js';
import { printTable, printTarget } from '../lib/report.js';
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
const SMALL = { reply: { start: SMALL_REPLY, length: SMALL_REPLY.length } };
const IDLE_MS = 60_000;
/** What Chrome sends with a script's request to its own site, for a user who is signed in. */
const BROWSER_HEADERS = {
  Connection: 'keep-alive',
  'sec-ch-ua-platform': '"Linux"',
  'User-Agent': 'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36',
  Accept: 'application/json, text/plain, */*',
  'sec-ch-ua': '"Chromium";v="140", "Not=A?Brand";v="24", "Google Chrome";v="140"',
  'sec-ch-ua-mobile': '?0',
  'Sec-Fetch-Site': 'same-origin',
  'Sec-Fetch-Mode': 'cors',
  'Sec-Fetch-Dest': 'empty',
  Referer: 'http://127.0.0.1/orders/42',
  'Accept-Encoding': 'gzip, deflate, br, zstd',
  'Accept-Language': 'en-GB,en;q=0.9',
  Cookie: `session=${'a1B2'.repeat(32)}; theme=dark; consent=all`,
};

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

/** Spring's keys, which Rollcall reads too. */
function tlsSettings(tls) {
  return tls ? { 'server.ssl.certificate': tls.cert, 'server.ssl.certificate-private-key': tls.key } : {};
}

export async function gatewayBefore(upstream) {
  const registry = await serveRegistry();
  await register(registry.url, { app: 'service', id: 'one', port: { number: upstream.port, enabled: true } });
  return ({ routes = 1, hasAccessLog = false, args = [], tls } = {}) =>
    serveGateway(
      registry,
      READY,
      [
        `--config=${routeFile(routes, 'lb://service')}`,
        ...(hasAccessLog ? [] : ['--rollcall.gateway.disabled-filters=access-log']),
        ...Object.entries(tlsSettings(tls)).map(([key, value]) => `--${key}=${value}`),
        ...args,
      ],
      { tls },
    );
}

export function proxyBefore(upstream, name, tls) {
  return serve((port) => program(name, port, upstream.url, ...(tls ? [tls.cert, tls.key] : [])), READY, { tls });
}

/** The gateways that Rollcall's targets are set against, with nginx last. */
async function peersBefore(upstream, requests, { withJava }, tls) {
  const springSettings = () => ({ 'spring.config.location': routeFile(1, upstream.url), ...tlsSettings(tls) });
  const spring = withJava && (await serveJava('spring-gateway', READY, springSettings, { tls }));
  const proxying = `location / { proxy_pass http://service; proxy_http_version 1.1; proxy_set_header Connection ''; }`;
  return [
    { name: '@fastify/http-proxy', server: await proxyBefore(upstream, 'fastify-proxy', tls), requests },
    { name: 'http-proxy', server: await proxyBefore(upstream, 'http-proxy', tls), requests },
    ...(spring ? [{ name: 'Spring Cloud Gateway', server: spring, requests, isJava: true }] : []),
    { name: 'nginx', server: await serveNginx(proxying, READY, upstream.port, tls), requests },
  ];
}

export async function gateway(plan) {
  const upstream = await serveUpstream();
  const startGateway = await gatewayBefore(upstream);
  const requests = [`GET ${READY}`];
  const routes = plan.scaled(1_000);
  const nodeHttpOnly = ['--rollcall.gateway.node-http-only=true'];
  const contenders = [
    { name: 'Rollcall', server: await startGateway(), requests },
    { name: 'Rollcall, access log on', server: await startGateway({ hasAccessLog: true }), requests },
    {
      name: 'Rollcall, 1,000 routes, all in use',
      server: await startGateway({ routes }),
      requests: Array.from({ length: routes }, (_, index) => `GET /route-${index}/small`),
    },
    { name: 'Rollcall, `node-http-only`', server: await startGateway({ args: nodeHttpOnly }), requests },
    ...(await peersBefore(upstream, requests, plan)),
  ];
  const title = 'Gateway, small JSON reply, 64 connections';
  const [ours, logging, routed, , , ...peers] = await compareServers(title, contenders, SMALL, plan);
  const nginx = peers.pop();
  for (const { name, cpuUs } of peers) {
    printTarget(`CPU, as a share of ${name}'s`, ours.cpuUs / cpuUs, 0.55);
    printTarget('The same with the access log on', logging.cpuUs / cpuUs, 0.62);
  }
  if (plan.withJava) printTarget("Memory, as a share of Spring's", ours.residentMb / peers.at(-1).residentMb, 0.25);
  printTarget("CPU, as a multiple of nginx's", ours.cpuUs / nginx.cpuUs, 2.5);
  printTarget('CPU with 1,000 routes over one', routed.cpuUs / ours.cpuUs, 1.1);
}

/** The small reply again, asked for in another way. Rollcall should be ahead of every peer but nginx. */
async function besidePeers(what, { method = 'GET', tls, ...load }, plan) {
  const upstream = await serveUpstream();
  const requests = [`${method} ${READY}`];
  const contenders = [
    { name: 'Rollcall', server: await (await gatewayBefore(upstream))({ tls }), requests },
    ...(await peersBefore(upstream, requests, plan, tls)),
  ];
  const [ours, ...peers] = await compareServers(
    `Gateway, ${what}, 64 connections`,
    contenders,
    { ...SMALL, ...load },
    plan,
  );
  for (const { name, cpuUs } of peers)
    printTarget(`CPU, as a share of ${name}'s`, ours.cpuUs / cpuUs, name === 'nginx' ? undefined : 1);
}

export function browserHeaders(plan) {
  return besidePeers("a browser's headers", { headers: BROWSER_HEADERS }, plan);
}

export function post(plan) {
  const body = JSON.stringify({ note: 'x'.repeat(1_013) });
  return besidePeers('a POST of 1 KB', { method: 'POST', headers: { 'Content-Type': 'application/json' }, body }, plan);
}

export async function tls(plan) {
  await besidePeers('TLS from callers', { tls: await makeCertificate() }, plan);
}

/** Both gateways are sent the token, and one of them checks it. */
export async function jwt(plan) {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2_048 });
  const token = await new SignJWT({ sub: 'ann', scope: 'openid orders.read', roles: ['user'], email: 'ann@shop.test' })
    .setProtectedHeader({ alg: 'RS256', typ: 'JWT' })
    .setIssuedAt()
    .setExpirationTime('1h')
    .sign(privateKey);
  const guard = [
    `--rollcall.gateway.jwt.public-key=${scratchFile('jwt.pem', publicKey.export({ type: 'spki', format: 'pem' }))}`,
    '--rollcall.gateway.jwt.paths=/route-0/guarded',
  ];
  const startGateway = await gatewayBefore(await serveUpstream());
  const requests = ['GET /route-0/guarded'];
  const contenders = [
    { name: 'No guard', server: await startGateway(), requests },
    { name: 'A JWT guard', server: await startGateway({ args: guard }), requests },
  ];
  await expectStatus(401, send('GET', `${contenders[1].server.url}/route-0/guarded`));
  const load = { ...SMALL, headers: { Authorization: `Bearer ${token}` } };
  const [open, guarded] = await compareServers(
    'Gateway, the same RS256 token again, 64 connections',
    contenders,
    load,
    plan,
  );
  printTarget('CPU with the guard over none', guarded.cpuUs / open.cpuUs, 1.3);
}

/** Each round compares its own two runs, as the machine's speed drifts over minutes. */
export async function afterIdleness(plan) {
  const server = await (await gatewayBefore(await serveUpstream()))();
  const contender = { name: 'Rollcall', server, requests: [`GET ${READY}`] };
  const run = () => runLoad(contender, SMALL, plan.isSmoke ? 1 : 5);
  if (!plan.isSmoke) await warmUp(contender, SMALL);
  const results = await alternate([contender], Math.min(3, plan.rounds), async () => {
    await delay(plan.scaled(IDLE_MS));
    const [first, second, steady] = [await run(), await run(), await run()];
    const errors = first.errors + second.errors + steady.errors;
    return { firstUs: first.cpuUs, steadyUs: steady.cpuUs, ratio: first.cpuUs / steady.cpuUs, errors };
  });
  const columns = { firstUs: 'CPU µs, first 5 s', steadyUs: 'CPU µs, after 10 s', errors: 'Errors' };
  printTable('Gateway, after a minute of idleness', columns, results);
  printTarget('The first five seconds over the steady figure', results[0].ratio, 1.5);
}

export async function largeReplies(plan) {
  const upstream = await serveUpstream();
  const requests = ['GET /route-0/large'];
  const contenders = [
    { name: 'Rollcall', server: await (await gatewayBefore(upstream))(), requests },
    { name: 'http-proxy', server: await proxyBefore(upstream, 'http-proxy'), requests },
  ];
  const loads = { reads: { reply: { start: 'x'.repeat(100), length: LARGE_BYTES } }, discards: {} };
  for (const [what, load] of Object.entries(loads)) {
    const title = `Gateway, 1 MB replies that the caller ${what}, 64 connections`;
    const [ours, httpProxy] = await compareServers(title, contenders, load, plan);
    printTarget("CPU, as a share of http-proxy's", ours.cpuUs / httpProxy.cpuUs, 1);
    printTarget("Memory, as a share of http-proxy's", ours.residentMb / httpProxy.residentMb, 1);
  }
}
