import { once } from 'node:events';
import { renameSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { createCipher } from '@rollcall/config';
import { certificate } from '@rollcall/testing/files';
import { launchGatewayOn, runGatewayOn, runRegistry } from '@rollcall/testing/processes';
import { itWithRedis, runRedis } from '@rollcall/testing/redis';
import { call, echo, freePort, open, serve, startLoad } from '@rollcall/testing/sockets';
import { deferred, eventually } from '@rollcall/testing/time';
import { WebSocket, WebSocketServer } from 'ws';

const routeTo = (url: string, more = '') => `spring.cloud.gateway.routes:\n- { id: all, uri: '${url}', ${more} }\n`;

it('loads a module in TypeScript where Node.js can, and otherwise says how', async () => {
  const gateway = launchGatewayOn('rollcall.gateway.modules: [a.mts]', [], {
    'a.mts': 'export const filters: never[] = [];',
  });
  const expected = process.features.typescript ? 'is listening' : 'NODE_OPTIONS="--import tsx"';
  await gateway.until(() => expect(gateway.stdout + gateway.stderr).toContain(expected));
});

it('loads filters from modules, and lists routes and filters on the admin port', async () => {
  const gateway = await runGatewayOn(
    routeTo((await serve(echo)).url, 'filters: [Stamp=7]') +
      'rollcall.gateway: { modules: [a.mjs, ./b.cjs], disabled-filters: off }',
    [],
    {
      'a.mjs': `export default [
      { name: 'on', type: 'pre', run: ({ request }) => void (request.headers['x-on'] = '1') },
      { name: 'off', type: 'pre', run() { throw new Error(); } },
    ];`,
      'b.cjs': `exports.routeFilters = {
      Stamp: { fields: ['mark'], create: (args) => ({ before: ({ request }) => void (request.headers['x-stamp'] = args.text('mark')) }) },
    };`,
    },
  );
  expect((await call(gateway.url)).json.headers).toMatchObject({ 'x-on': '1', 'x-stamp': '7' });
  expect((await call(`${gateway.admin}/routes`)).json).toMatchObject([{ id: 'all', filters: ['Stamp=7'] }]);
  expect((await call(`${gateway.admin}/filters`)).json.pre).toContainEqual({
    name: 'off',
    type: 'pre',
    order: 0,
    isDisabled: true,
  });
  expect(gateway.warnings).toEqual([]);
});

it.each([
  [routeTo('no://op', 'filters: [Auth]'), [], /^The route "all" cannot be used: the filter "Auth" is unknown/],
  [routeTo('no://op', 'filters: [Auth]'), ['--workers=2'], /^The route "all" cannot be used/],
  ['rollcall.gateway.modules: absent.js', [], /yml:1: .*"absent.js", which cannot be loaded/],
])('refuses to start on %j %j, in one line', async (yaml, args, message) => {
  const gateway = launchGatewayOn(yaml, args);
  expect(await gateway.exited).toBe(1);
  expect(gateway.stderr.trim().split('\n')).toEqual([expect.stringMatching(message)]);
});

it('lists no route with the key that it sends, or the one that it asks for', async () => {
  const steps = `predicates: ['Header=X-Api-Key,hunter1', 'Path=/**'], filters: ['AddRequestHeader=Authorization,hunter2',
    { name: AddRequestParameter, args: { value: hunter3, name: token } }, 'AddRequestHeader=X-Colour,blue']`;
  const gateway = await runGatewayOn(routeTo('no://op', steps));
  const { text } = await call(`${gateway.admin}/routes`);
  expect([text.includes('hunter'), text.includes('X-Colour,blue')]).toEqual([false, true]);
});

it('forgets a cached reply in every worker after a write', async () => {
  let value = 'old';
  const service = await serve(({ method }, response) => response.end(method === 'PUT' ? (value = 'new') : value));
  const { url } = await runGatewayOn(routeTo(service.url, 'filters: [LocalResponseCache]'), ['--workers=2']);
  const read = async () =>
    new Set((await Promise.all(Array.from({ length: 20 }, () => call(url)))).map(({ text }) => text));
  expect(await read()).toEqual(new Set(['old']));
  await call(url, { method: 'PUT' });
  expect(await read()).toEqual(new Set(['new']));
});

it('sends a decrypted value from its workers, shows it nowhere, and keeps it when an edit has a bad one', async () => {
  const service = await serve((request, response) => response.end(request.headers['x-shop']));
  const secret = createCipher({ key: 'k' }).encrypt('hunter2');
  const route = routeTo(service.url, "filters: ['SetRequestHeader=X-Shop,${shop.key}']");
  const yaml = `${route}\nencrypt.key: k\nshop.key: '{cipher}${secret}'`;
  const gateway = await runGatewayOn(yaml, ['--workers=2']);
  writeFileSync(gateway.file, yaml.replace(secret, '00'));
  await gateway.until(() => expect(gateway.stdout).toMatch(/old ones stay.*shop.key cannot be decrypted/));
  expect((await call(gateway.url)).text).toBe('hunter2');
  expect((await call(`${gateway.admin}/routes`)).text).toContain('X-Shop,***');
  expect(gateway.stdout).not.toContain('hunter2');
});

it('reloads an edited file under load with no failed request, and keeps the old routes at a bad edit', async () => {
  const upstream = (await serve(echo)).url;
  const version = (name: string) => routeTo(upstream, `filters: [PrefixPath=/${name}]`);
  const gateway = await runGatewayOn(version('one'), ['--rollcall.gateway.disabled-filters=access-log']);
  const load = startLoad(
    (agent) => call(gateway.url, { agent }),
    ({ status }) => status === 200,
  );
  const serves = (name: string) => eventually(async () => expect((await call(gateway.url)).json.url).toBe(`/${name}/`));

  writeFileSync(gateway.file, version('two'));
  await serves('two');
  for (const [content, reason] of [
    [version('x').replace('PrefixPath', 'Typo'), '"Typo" is unknown'],
    ['a: [', 'not valid YAML'],
    ['\n# gateway\n', 'is empty'],
  ]) {
    writeFileSync(gateway.file, content);
    await gateway.until(() =>
      expect(gateway.logs.at(-1)).toMatchObject({ level: 'error', msg: expect.stringContaining(reason) }),
    );
    await serves('two');
  }
  writeFileSync(`${gateway.file}.new`, version('three'));
  renameSync(`${gateway.file}.new`, gateway.file);
  await serves('three');
  expect([(await load.stop()).failures, gateway.warnings]).toEqual([[], []]);
});

it('keeps its memory flat through 1 GB up and 1 GB down', async () => {
  const GIGABYTE = 2 ** 30;
  const chunk = Buffer.alloc(2 ** 20);
  const gigabyte = () => Readable.from(Array(GIGABYTE / chunk.length).fill(chunk));
  const sizeOf = (stream: Readable) => stream.reduce((size, piece) => size + piece.length, 0);
  const upstream = await serve(async (incoming, response) =>
    incoming.method === 'PUT' ? response.end(String(await sizeOf(incoming))) : gigabyte().pipe(response),
  );
  const gateway = await runGatewayOn(routeTo(upstream.url));
  const residentBytes = async () =>
    Number(/^process_resident_memory_bytes (\d+)/m.exec((await call(`${gateway.admin}/prometheus`)).text)![1]);
  const samples = [await residentBytes()];
  const sampler = setInterval(() => residentBytes().then((bytes) => samples.push(bytes), String), 100);

  try {
    const upload = request(gateway.url, { method: 'PUT', agent: false });
    const [[reply]] = await Promise.all([once(upload, 'response'), pipeline(gigabyte(), upload)]);
    expect(await text(reply)).toBe(String(GIGABYTE));
    const download = await open(gateway.url);
    // A reader that holds back is what would make a gateway without back-pressure swell.
    const stalledAt = samples.length;
    await eventually(() => expect(samples.length).toBeGreaterThan(stalledAt + 15));
    expect(await sizeOf(download)).toBe(GIGABYTE);
  } finally {
    clearInterval(sampler);
  }
  expect(Math.max(...samples) - samples[0]).toBeLessThan(GIGABYTE / 6);
}, 120_000);

it('limits the size of headers, and the time to send them', async () => {
  const gateway = await runGatewayOn(routeTo('no://op') + 'rollcall.gateway.headers-timeout: 500ms');
  expect((await call(gateway.url, { headers: { big: 'x'.repeat(17_000) } })).status).toBe(431);
  for (const start of ['GET / HTTP/1.1\r\nHost: a\r\n', '']) {
    const slow = connect(Number(new URL(gateway.url).port), '127.0.0.1');
    slow.write(start);
    expect(await text(slow)).toMatch(/^HTTP\/1.1 408[^]*HEADERS_TOO_SLOW/);
  }
});

it.each([1, 2])('with %i workers serves TLS in and out, sums its metrics, and drains on SIGTERM', async (workers) => {
  const tls = await certificate('both');
  const held = deferred<() => void>();
  const upstream = await serve(
    ({ url }, response) => (url === '/slow' ? held.resolve(() => response.end('done')) : response.end()),
    { tls },
  );
  new WebSocketServer({ server: upstream.server }).on('connection', (socket) => socket.send('hi'));
  const yaml = `server.ssl: { certificate: 'classpath:c.pem', certificate-private-key: 'classpath:k.pem' }\nrollcall.gateway.tls.trust-certificate: classpath:c.pem`;
  const gateway = await runGatewayOn(routeTo(upstream.url.replace('https', 'wss')) + yaml, [`--workers=${workers}`], {
    'c.pem': tls.cert,
    'k.pem': tls.key,
  });
  const ca = tls.cert;

  for (let turn = 0; turn < 6; turn++) await call(gateway.url, { ca });
  await eventually(async () =>
    expect((await call(`${gateway.admin}/prometheus`)).text).toContain(
      'rollcall_gateway_requests_seconds_count{route="all",status="200"} 6',
    ),
  );
  const socket = new WebSocket(gateway.url.replace('https', 'wss'), { ca });
  await once(socket, 'message');
  const slow = call(`${gateway.url}/slow`, { ca });
  const finish = await held.promise;
  const exited = gateway.stop();
  await once(socket, 'close');
  expect((await call(`${gateway.admin}/health`)).status).toBe(503);
  finish();
  expect([(await slow).text, await exited, gateway.stderr]).toEqual(['done', 0, '']);
});

it('spreads calls over its workers, and replaces those that die', async () => {
  const module = `exports.local = { '/pid': () => ({ status: 200, headers: {}, body: String(process.pid) }) };`;
  const gateway = await runGatewayOn(routeTo('forward:/pid') + 'rollcall.gateway.modules: pid.js', ['--workers=2'], {
    'pid.js': module,
  });
  const pids = async () => {
    const seen = new Set<string>();
    for (let turn = 0; turn < 6; turn++)
      seen.add((await call(gateway.url, { signal: AbortSignal.timeout(2_000) })).text);
    expect(seen.size).toBe(2);
    return [...seen];
  };
  for (const doomed of await pids()) {
    process.kill(Number(doomed), 'SIGKILL');
    expect(await eventually(pids)).not.toContain(doomed);
  }
  writeFileSync(gateway.file, 'a: [');
  await gateway.until(() => expect(gateway.stdout).toContain('not valid YAML'));
});

it('is not healthy until a registry that it was given has answered, and needs none otherwise', async () => {
  const port = await freePort();
  const [waiting, alone] = await Promise.all([
    runGatewayOn('spring.application.name: edge', [`--registry=127.0.0.1:${port}`]),
    runGatewayOn(routeTo('no://op')),
  ]);
  const health = async ({ admin }: { admin: string }) => (await call(`${admin}/health`)).status;
  expect([await health(waiting), await health(alone)]).toEqual([503, 200]);
  await runRegistry([`--port=${port}`]);
  await eventually(async () => expect(await health(waiting)).toBe(200));
});

it("asks for Spring Security's user and password, and warns of a misspelt key", async () => {
  const gateway = await runGatewayOn(
    routeTo('no://op') + 'zuul.prefixx: /api\nspring.security.user: { name: a, password: b }',
  );
  expect([
    (await call(gateway.url)).status,
    (await call(gateway.url, { auth: 'a:b' })).status,
    (await call(`${gateway.admin}/routes`)).status,
  ]).toEqual([401, 200, 401]);
  expect(gateway.warnings).toEqual([expect.stringMatching(/yml:3: .*did you mean zuul.prefix\?/)]);
});

itWithRedis('shares a rate limit between two gateways with --redis', async () => {
  const redis = await runRedis();
  const yaml =
    routeTo('no://op') + 'rollcall.gateway.rate-limits: [{ per-second: 0.001, burst: 1, by: "header:x-user" }]';
  const gateways = await Promise.all([1, 2].map(() => runGatewayOn(yaml, ['--redis', redis.url])));
  let user = 0;
  await eventually(async () => {
    const headers = { 'x-user': String(user++) };
    expect([
      (await call(gateways[0].url, { headers })).status,
      (await call(gateways[1].url, { headers })).status,
    ]).toEqual([200, 429]);
  });
  expect(await gateways[0].stop()).toBe(0);
});
