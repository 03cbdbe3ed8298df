import { AccessControl } from '@rollcall/core';
import { serveRegistry } from '@rollcall/registry/testing/registry';
import { instance } from '@rollcall/testing/fixtures';
import { finished, isRunning, rollcall } from '@rollcall/testing/processes';
import { call, freePort, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';

const HOSTILE = 'o\u001b[2J\u009b\u202e\n2';

describe('ls, watch, status, history, drain and undrain', () => {
  it('list for scripts, and keep control characters from the terminal', async () => {
    const { url, registry } = await serveRegistry();
    registry.register(instance('orders', HOSTILE, { metadata: { zone: 'a\tb' } }));
    registry.register(instance('billing', 'b1', { status: 'DOWN' }));
    expect((await finished('ls', '--registry', url)).stdout).toBe(
      'BILLING\tb1\tDOWN\t127.0.0.1:7001\t-\t-\t-\nORDERS\to\\u001b[2J\\u009b\\u202e\\u000a2\tUP\t127.0.0.1:7001\ta\\u0009b\t-\t-\n',
    );
    const { stdout } = await finished('ls', 'orders', '--json', '--registry', url);
    expect(stdout).toMatch(/^[ -~]+\n$/);
    expect(JSON.parse(stdout)).toMatchObject([
      { app: 'ORDERS', id: HOSTILE, status: 'UP', port: 7001, override: null },
    ]);
  });

  it('drain and undrain while watch reports it, and never turn a down instance up', async () => {
    const { url, registry } = await serveRegistry();
    registry.register(instance('orders', 'a/b:1'));
    registry.register(instance('billing', 'sick', { status: 'DOWN' }));
    const watch = rollcall(['watch', 'orders', '--json', '--registry', url]);
    const story = () => watch.logs.map(({ event, status }) => `${event} ${status}`);
    await watch.until(() => expect(story()).toEqual(['present UP']));
    const said = async (...args: string[]) => (await finished(...args, '--registry', url)).stdout;
    expect(await said('drain', 'orders', 'a/b:1', '--yes')).toBe('a/b:1 of ORDERS is OUT_OF_SERVICE.\n');
    expect(await said('undrain', 'orders', 'a/b:1')).toBe('a/b:1 of ORDERS is UP.\n');
    await said('drain', 'billing', 'sick');
    expect(await said('undrain', 'billing', 'sick')).toBe('sick of BILLING is DOWN.\n');
    registry.cancel('orders', 'a/b:1');
    await watch.until(() =>
      expect(story()).toEqual(['present UP', 'updated OUT_OF_SERVICE', 'updated UP', 'removed UP']),
    );
    expect(await watch.stop('SIGINT')).toBe(0);
  });

  it('status exits with 6 for a problem, of the fleet or of one app, and shows what is unknown as such', async () => {
    const { url, registry } = await serveRegistry();
    registry.register(instance('billing', 'b1'));
    registry.register(instance('orders', HOSTILE, { status: 'DOWN', metadata: { 'rollcall.failing': 'db, queue' } }));
    const java = await serve((_request, response) => response.writeHead(404).end());
    const [all, one, unknown, foreign] = await Promise.all([
      ...[[], ['billing', '--json'], ['nobody']].map((args) => finished('status', ...args, '--registry', url)),
      finished('status', '--registry', java.url),
    ]);
    expect([all.code, one.code, unknown.code, foreign.code]).toEqual([6, 0, 3, 5]);
    expect(all.stdout).toMatch(
      /^1 problem:\n- ORDERS has no instance up.\n {2}o\\u001b.* is down, as the health checks db and queue fail/,
    );
    expect(all.stdout).toMatch(/^BILLING +1\/1( +-){9}$/m);
    expect(JSON.parse(one.stdout)).toMatchObject({ problems: [], services: [{ name: 'BILLING' }] });
    expect(foreign.stderr).toContain('use rollcall ls');
  });

  it('status exits with 7 while it cannot tell, unless that is no concern of the app', async () => {
    const { url, registry } = await serveRegistry();
    registry.register(instance('billing', 'b1'));
    registry.register(instance('orders', 'o1', { metadata: { 'rollcall.reports': 'true' } }));
    await eventually(
      async () => expect((await call(`${url}/api/v1/overview`)).json.blindSpots).toHaveLength(1),
      30_000,
    );
    const refilling = await serveRegistry();
    refilling.registry.register(instance('billing', 'b1'));
    refilling.registry.renew('orders', 'o1');
    const runs = await Promise.all([
      ...[[], ['orders'], ['billing']].map((args) => finished('status', ...args, '--registry', url)),
      finished('status', 'orders', '--registry', refilling.url),
    ]);
    expect(runs.map(({ code }) => code)).toEqual([7, 7, 0, 7]);
    expect(runs[0].stdout).toMatch(
      /^It is not known whether all is well:\n- Reports are missing from 1 instance of ORDERS.\n/,
    );
    expect(runs[3].stdout).toContain('refilling after a restart');
  });

  it('history prints what happened, oldest first, and keeps control characters from the terminal', async () => {
    const { url, registry } = await serveRegistry();
    registry.register(instance('billing', 'b1'));
    registry.register(instance('orders', HOSTILE, { status: 'DOWN', metadata: { version: '1' } }));
    await eventually(async () => expect((await call(`${url}/api/v1/timeline`)).json.entries).toHaveLength(3));
    const [one, json, unknown, unitless] = await Promise.all(
      [['orders'], ['--json', '--since', '1d'], ['nobody'], ['--since', '5']].map((args) =>
        finished('history', ...args, '--registry', url),
      ),
    );
    expect(one.stdout.replace(/^\d{4}-\d\d-\d\d [\d:]{8}|^ {19}/gm, '').split('\n')).toEqual([
      '  instances  ORDERS had 1 instance start.',
      expect.stringMatching(/^ {13}o\\u001b/),
      '  problem    ORDERS has no instance up.',
      expect.stringMatching(/^ {13}It has lasted \d+ s so far.$/),
      expect.stringMatching(/ is down.$/),
      '',
    ]);
    expect(JSON.parse(json.stdout).entries).toHaveLength(3);
    expect([unknown.code, unitless.code, unitless.stderr]).toEqual([3, 2, expect.stringContaining('such as 30s')]);
  });

  it('tell their failures apart by exit code', async () => {
    const { url, registry } = await serveRegistry({
      access: new AccessControl({
        tokens: [
          { token: 'reader', role: 'read' },
          { token: 'writer', role: 'write', app: 'orders' },
        ],
      }),
    });
    registry.register(instance('orders', 'o1'));
    const reader = `--registry=${url.replace('//', '//token:reader@')}`;
    const nowhere = `--registry=127.0.0.1:${await freePort()}`;
    const runs = [
      ['ls', reader],
      ['drain', 'orders'],
      ['ls', 'none', reader],
      ['undrain', 'orders', 'none', reader.replace('reader', 'writer')],
      ['watch', nowhere],
      ['drain', 'orders', 'o1', reader],
    ];
    const results = await Promise.all(runs.map((args) => finished(...args)));
    expect(results.map(({ code }) => code)).toEqual([0, 2, 3, 3, 4, 5]);
    expect(results.map(({ stderr }) => stderr.split('\n').length - 1)).toEqual([0, 1, 1, 1, 1, 1]);
  });
});

describe('run', () => {
  /** A server that is healthy once asked to be, and tells what the registry said of it when it was signalled. */
  const PROGRAM = `
    let isHealthy = false;
    require('http').createServer(({ url }, response) => {
      if (url === '/exit') process.exit(7);
      if (url === '/toggle') isHealthy = !isHealthy;
      response.writeHead(isHealthy ? 200 : 503).end(String(process.pid));
    }).listen(process.env.PORT, '127.0.0.1');
    process.on('SIGTERM', () => fetch(process.argv[1] + '/eureka/apps/files').then(({ status }) => {
      console.log(status, process.argv[2]);
      if (process.argv[2] !== 'stubborn') process.exit(0);
    }));`;

  async function running(flags: string[], wrap = (command: string[]) => command, mood = '--some.key') {
    const [{ url, registry }, port] = [await serveRegistry(), await freePort()];
    const command = wrap([process.execPath, '-e', PROGRAM, url, mood]);
    const run = rollcall([
      'run',
      '--name=files',
      `--port=${port}`,
      '--registry',
      url,
      '--drain=0.1',
      ...flags,
      '--',
      ...command,
    ]);
    const status = () => registry.read.application('files')?.instances[0].status;
    const ask = (path: string) => run.until(() => call(`http://127.0.0.1:${port}${path}`));
    const pid = Number((await ask('/')).text);
    return { run, pid, status, ask, becomes: (wanted: string) => run.until(() => expect(status()).toBe(wanted)), port };
  }

  it('follows health, and leaves as soon as the program exits, with its code', async () => {
    const { run, status, ask, becomes, port } = await running(['--health=health']);
    await becomes('STARTING');
    await ask('/toggle');
    await becomes('UP');
    await ask('/toggle');
    await becomes('DOWN');
    await call(`http://127.0.0.1:${port}/exit`).catch(() => undefined);
    expect([await run.exited, status()]).toEqual([7, undefined]);
  });

  it('leaves the registry before it signals, also through a shell', async () => {
    const { run, becomes } = await running([], (command) => ['sh', '-c', '"$@"; true', 'sh', ...command]);
    await becomes('UP');
    expect([await run.stop(), run.stdout]).toEqual([143, '404 --some.key\n']);
  });

  it('kills a program that will not stop', async () => {
    const { run, pid, becomes } = await running(['--stop-timeout=0.5'], undefined, 'stubborn');
    await becomes('UP');
    expect([await run.stop(), isRunning(pid)]).toEqual([137, false]);
  });

  it('registers nothing for a missing program or a port that is taken', async () => {
    const { url, requests } = await serveRegistry();
    const attempt = (port: number, program: string) =>
      finished('run', '--name=a', `--port=${port}`, '--registry', url, '--', program);
    expect(await attempt(await freePort(), 'no-such-program')).toMatchObject({
      code: 127,
      stderr: expect.stringContaining('not found'),
    });
    expect(await attempt((await serve(() => undefined)).port, 'true')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('in use'),
    });
    expect(requests).toEqual([]);
  });
});

it('has help with an example for every command', async () => {
  const names = (await finished('--help')).stdout.match(/(?<=^ {2})(?!help|rollcall)[a-z][a-z-]+/gm)!;
  expect(names).toHaveLength(14);
  for (const [index, { code, stdout }] of (
    await Promise.all(names.map((name) => finished(name, '--help')))
  ).entries()) {
    expect([code, stdout]).toEqual([0, expect.stringContaining(`Example:\n  rollcall ${names[index]}`)]);
  }
});
