import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { connect, type TLSSocket } from 'node:tls';
import { defer } from '@rollcall/testing/cleanup';
import { certificate, folderWith } from '@rollcall/testing/files';
import { exchange, http2Session } from '@rollcall/testing/http2';
import {
  isRunning,
  node,
  type Program,
  ROLLCALL,
  runConfigServer,
  runGatewayOn,
  runRegistry,
} from '@rollcall/testing/processes';
import { call, freePort, open, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';

const routeTo = (uri: string) => `spring.cloud.gateway.routes: [{ id: all, uri: '${uri}' }]\n`;
const PID_ROUTE = `${routeTo('forward:/pid')}rollcall.gateway.modules: pid.js\n`;
const PID_MODULE = { 'pid.js': `exports.local = { '/pid': () => ({ status: 200, body: String(process.pid) }) };` };
const says = (program: Program, text: string) => program.until(() => expect(program.stdout).toContain(text));
const workersOf = async ({ admin }) => (await call(`${admin}/health`)).json.components.workers.details.workers;

async function nameAt(url: string): Promise<string> {
  const socket = connect({ host: '127.0.0.1', port: Number(new URL(url).port), rejectUnauthorized: false });
  await once(socket, 'secureConnect');
  const name = socket.getPeerCertificate().subject.CN;
  socket.destroy();
  return name;
}

it.each([
  ['registry', (args) => runRegistry(args)],
  ['config server', (args) => runConfigServer([...args, `--dir=${folderWith()}`])],
  ['gateway', (args) => runGatewayOn(routeTo('no://op'), args)],
])('the %s takes up a renewed certificate, keeps it past a bad one, and lives through SIGHUP', async (_name, run) => {
  const [first, second, expired] = await Promise.all([
    certificate('first'),
    certificate('second'),
    certificate('old', undefined, { expiry: new Date(2001, 0) }),
  ]);
  const folder = folderWith(first);
  const write = (files: object) =>
    Object.entries(files).forEach(([name, pem]) => writeFileSync(join(folder, name), pem));
  const server = await run([
    `--server.ssl.certificate=${folder}/cert`,
    `--server.ssl.certificate-private-key=${folder}/key`,
  ]);
  write({ cert: second.cert });
  await says(server, 'so the old one stays');
  write(expired);
  await says(server, 'It expired at 200');
  expect(await nameAt(server.url)).toBe('first');
  write(second);
  await eventually(async () => expect(await nameAt(server.url)).toBe('second'));
  server.child.kill('SIGHUP');
  await server.until(() => expect(server.logs.at(-1).msg).toMatch(/reloaded|read again/));
  expect(await server.stop()).toBe(0);
});

it('shows services a renewed certificate, and reads the files that the settings name again at SIGHUP', async () => {
  const [service, first, second] = await Promise.all(['service', 'first', 'second'].map((name) => certificate(name)));
  const upstream = await serve(
    ({ socket }, response) =>
      response.setHeader('connection', 'close').end((socket as TLSSocket).getPeerCertificate().subject.CN),
    { tls: { ...service, requestCert: true, rejectUnauthorized: false } },
  );
  const yaml = `${routeTo(upstream.url)}rollcall.gateway.tls: { insecure: true, certificate: 'classpath:cert', private-key: 'classpath:key' }`;
  const gateway = await runGatewayOn(yaml, [], first);
  const beside = (name: string) => join(dirname(gateway.file), name);
  expect((await call(gateway.url)).text).toBe('first');
  for (const [name, pem] of Object.entries(second)) writeFileSync(beside(name), pem);
  await eventually(async () => expect((await call(gateway.url)).text).toBe('second'));
  // A file that was not there at the start is not watched.
  writeFileSync(beside('application.properties'), 'rollcall.gateway.ignored-patterns=/**');
  gateway.child.kill('SIGHUP');
  await eventually(async () => expect((await call(gateway.url)).status).toBe(404));
});

it('calls its registry with a renewed certificate', async () => {
  const [own, stranger, known] = await Promise.all(['registry', 'stranger', 'known'].map((name) => certificate(name)));
  const folder = folderWith({ ...own, trusted: known.cert });
  const ssl = { certificate: 'cert', 'certificate-private-key': 'key', 'trust-certificate': 'trusted' };
  const registry = await runRegistry([
    ...Object.entries(ssl).map(([key, name]) => `--server.ssl.${key}=${folder}/${name}`),
    '--server.ssl.client-auth=need',
  ]);
  const yaml = `rollcall.client.tls: { trust-certificate: '${folder}/cert', certificate: 'classpath:cert', private-key: 'classpath:key' }`;
  const gateway = await runGatewayOn(yaml, [`--registry=${registry.url}`], stranger);
  expect((await call(`${gateway.admin}/health`)).status).toBe(503);
  for (const [name, pem] of Object.entries(known)) writeFileSync(join(dirname(gateway.file), name), pem);
  await eventually(async () => expect((await call(`${gateway.admin}/health`)).status).toBe(200));
});

it('goes on serving while nobody reads its log', async () => {
  const gateway = await runGatewayOn(routeTo('no://op'), ['--server.http2.enabled=true']);
  gateway.child.stdout.pause();
  const session = http2Session(gateway.url);
  const send = () => exchange(session, { ':path': `/${'x'.repeat(2_000)}` });
  for (let turn = 0; turn < 80; turn++) await Promise.all(Array.from({ length: 50 }, send));
  const dropped = Number(
    /lines_dropped_total{kind="access"} (\d+)/.exec((await call(`${gateway.admin}/prometheus`)).text)[1],
  );
  const exited = gateway.stop();
  gateway.child.stdout.resume();
  expect([await exited, dropped > 0]).toEqual([0, true]);
  expect(gateway.logs.filter(({ msg }) => msg === 'Request')).toHaveLength(4_000 - dropped);
  expect(gateway.logs.find(({ path }) => path).path).toBe(`/${'x'.repeat(1_023)}…`);
});

describe('with workers', () => {
  it('combines each metric by its meaning, keeps counts past a death, and streams the circuits', async () => {
    const breaker =
      'hystrix.command.default.circuitBreaker: { requestVolumeThreshold: 2, sleepWindowInMilliseconds: 60000 }';
    const gateway = await runGatewayOn(routeTo(`http://127.0.0.1:${await freePort()}`) + breaker, ['--workers=2']);
    const read = async (...names: string[]) => {
      const { text } = await call(`${gateway.admin}/prometheus`);
      return names.map((name) =>
        [...text.matchAll(new RegExp(`^${name}(?:{.*})? (.*)$`, 'gm'))].reduce(
          (sum, [, value]) => sum + Number(value),
          0,
        ),
      );
    };
    for (let turn = 0; turn < 10; turn++) await call(gateway.url);
    const counts = ['rollcall_gateway_requests_seconds_count', 'rollcall_breaker_calls_total'];
    await eventually(async () => expect(await read(...counts, 'rollcall_breaker_open')).toEqual([10, 10, 1]));
    const [startSecs, cpuSecs] = await read('process_start_time_seconds', 'process_cpu_seconds_total');
    expect(Math.abs(startSecs - Date.now() / 1000)).toBeLessThan(600);

    const stream = (await open(`${gateway.admin}/hystrix.stream`)).setEncoding('utf8');
    const [, data] = /data: (.*)/.exec(await stream.find((chunk) => chunk.includes('data: ')));
    expect(JSON.parse(data)).toMatchObject({ isCircuitBreakerOpen: true, errorPercentage: 100 });

    process.kill((await workersOf(gateway))[0].pid, 'SIGKILL');
    await says(gateway, 'It ended with SIGKILL');
    await call(gateway.url);
    await eventually(async () => expect(await read(...counts)).toEqual([11, 11]));
    expect((await read('process_cpu_seconds_total'))[0]).toBeGreaterThanOrEqual(cpuSecs);
  });

  it('gives no caller to a frozen worker, shows it in health, and replaces it', async () => {
    const gateway = await runGatewayOn(PID_ROUTE, ['--workers=2'], PID_MODULE);
    const [{ pid: frozen }, { pid: well }] = await workersOf(gateway);
    defer(() => void (isRunning(frozen) && process.kill(frozen, 'SIGKILL')));
    process.kill(frozen, 'SIGSTOP');
    const [health, readiness] = await Promise.all(
      ['', '/readiness'].map((group) => call(`${gateway.admin}/health${group}`)),
    );
    expect([health.status, readiness.status]).toEqual([503, 200]);
    expect(health.json.components.workers.details).toMatchObject({
      serving: 1,
      workers: [{ state: 'not answering' }, { state: 'serving' }],
    });
    for (let turn = 0; turn < 6; turn++) expect((await call(gateway.url)).text).toBe(String(well));
    expect(isRunning(frozen)).toBe(true);
    await says(gateway, 'It had stopped answering');
    await eventually(async () => expect((await call(`${gateway.admin}/health`)).status).toBe(200));
  });

  it('holds callers while all are dead, and starts new ones on the last good rules and certificate', async () => {
    const [first, second] = await Promise.all([certificate('first'), certificate('second')]);
    const tls = `server.ssl: { certificate: 'classpath:cert', certificate-private-key: 'classpath:key' }\n`;
    const gateway = await runGatewayOn(tls + routeTo('no://op'), ['--workers=2'], { ...PID_MODULE, ...first });
    const write = (name: string, text: string) => writeFileSync(join(dirname(gateway.file), name), text);
    for (const [name, text] of Object.entries({ ...second, 'application.yml': tls + PID_ROUTE })) write(name, text);
    await Promise.all([says(gateway, 'The routes were reloaded'), says(gateway, 'The certificate was renewed')]);
    write('cert', 'junk');
    write('application.yml', tls + routeTo('junk'));
    await Promise.all([says(gateway, 'so the old ones stay'), says(gateway, 'so the old one stays')]);

    const doomed = (await workersOf(gateway)).map(({ pid }) => pid);
    for (const pid of doomed) process.kill(pid, 'SIGKILL');
    const replies = await Promise.all(Array.from({ length: 8 }, () => call(gateway.url, { ca: second.cert })));
    expect(replies.filter(({ text }) => !/^\d+$/.test(text) || doomed.includes(Number(text)))).toEqual([]);

    // Its output closes once the workers, who share it, have gone too.
    expect(await gateway.stop('SIGKILL')).toBe('SIGKILL');
  });
});

it("runs as one process of another program's cluster, whatever that sends it", async () => {
  const folder = folderWith({ 'application.yml': PID_ROUTE, ...PID_MODULE });
  const args = ['gateway', '--port=0', '--admin-port=0', '--workers=2', `--config=${folder}`];
  const manager = node([
    '-e',
    `const cluster = require('node:cluster');
    cluster.setupPrimary(${JSON.stringify({ exec: ROLLCALL, execArgv: [], args })});
    const worker = cluster.fork().on('listening', () => ['shutdown', { type: 'hello' }, null].forEach((message) => worker.send(message)));
    console.error(worker.process.pid);`,
  ]);
  const [url, admin] = [await manager.listening('gateway'), await manager.listening('admin')];
  expect((await call(`${admin}/actuator/prometheus`)).text).toContain('process_start_time_seconds{process="1"}');
  expect([`${(await call(url)).text}\n`, manager.warnings]).toEqual([
    manager.stderr,
    [expect.stringContaining('workers is ignored')],
  ]);
});
