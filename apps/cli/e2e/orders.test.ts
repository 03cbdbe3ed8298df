import { instance } from '@rollcall/testing/fixtures';
import { serveRegistry } from '@rollcall/registry/testing/registry';
import { finished, rollcall } from '@rollcall/testing/processes';
import { eventually } from '@rollcall/testing/time';

async function fleet(options = {}) {
  const served = await serveRegistry(options);
  const { url, registry } = served;
  for (const [id, version, zone] of [
    ['a', '1', 'east'],
    ['b', '1', 'west'],
    ['c', '2', 'west'],
  ])
    registry.register(instance('orders', id, { metadata: { version, zone } }));
  const run = (...args: string[]) => finished(...args, '--registry', url);
  const shown = (pick: (record) => string) => registry.read.application('orders')!.instances.map(pick).join(' ');
  return {
    ...served,
    run,
    up: () => shown(({ id, status }) => (status === 'UP' ? id : '-')),
    weights: () => shown(({ metadata }) => metadata.weight ?? '-'),
  };
}

it('drains a zone and a version, asks before the last instance goes, and shows who gave each order', async () => {
  const { run, up } = await fleet();
  expect(await run('drain', '--zone', 'west', '--why', 'A power cut\u001b[2J')).toMatchObject({
    code: 0,
    stdout: 'The drain of every app in zone west is in force.\n',
  });
  expect(await run('drain', 'orders', '--app-version', '1')).toMatchObject({
    code: 5,
    stderr: expect.stringContaining('no working instance. Add --yes'),
  });
  expect(up()).toBe('a - -');
  await run('drain', 'orders', '--app-version', '1', '--yes');
  const [status, ls, json] = await Promise.all([run('status'), run('ls'), run('ls', '--json')]);
  const listed =
    /Orders in force:\n- A drain of every app in zone west, by \S+ at 127.0.0.1 at [-\d :]+\.\n {2}A power cut\\u001b\[2J\n- A drain of ORDERS version 1/;
  expect([status.stdout, ls.stderr]).toEqual([expect.stringMatching(listed), expect.stringMatching(listed)]);
  expect(JSON.parse(json.stdout).map(({ orders }) => orders.length)).toEqual([1, 2, 1]);
  expect((await run('undrain', '--zone', 'west')).stderr).toContain('The drain of ORDERS version 1');
  expect(up()).toBe('- - c');
});

it('splits, shows the shares, and clears', async () => {
  const { run, weights } = await fleet();
  expect((await run('split', 'orders', '2=20%')).stdout).toMatch(
    /^The split of ORDERS \(2=20%\) is in force.\n\nSERVICE.*\nORDERS +1 +2\/2 +80% .*\nORDERS +2 +1\/1 +20% /,
  );
  expect(weights()).toBe('2 2 1');
  await run('split', 'orders', '--clear');
  expect(weights()).toBe('- - -');
});

it('says what is wrong with a command, and changes nothing', async () => {
  const { run, registry } = await fleet();
  const cases: [string, number, string][] = [
    ['split orders', 2, 'Give either shares'],
    ['split orders 2', 2, 'such as 2.0.0=5'],
    ['split orders 1=70 2=70', 2, 'add up to 140%'],
    ['split ordres --clear', 3, 'No instance of "ORDRES"'],
    ['drain orders a --zone east', 2, 'Name either one instance'],
    ['drain --app-version 1', 2, 'Name the app'],
    ['undrain orders --zone east', 3, 'There is no drain of ORDERS in zone east'],
    ['release orders 2 --steps 50,25', 2, 'rising percentages'],
    ['release ordres 2', 3, 'No instance of "ORDRES"'],
  ];
  for (const [line, code, text] of cases)
    expect([line, await run(...line.split(' '))]).toMatchObject([
      line,
      { code, stderr: expect.stringContaining(text) },
    ]);
  expect(registry.internals.orders.all()).toEqual([]);
});

it.each([404, 403])("drains one instance in Eureka's way where an order gets %i", async (status) => {
  const { run, up } = await fleet({
    intercept: ({ url }, response, pass) => (url.startsWith('/api/') ? response.writeHead(status).end() : pass()),
  });
  expect(await run('drain', 'orders', 'a')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('ends when the instance leaves'),
  });
  expect(up()).toBe('- b c');
  await run('undrain', 'orders', 'a');
  expect([up(), (await run('split', 'orders', '2=5')).code]).toEqual(['a b c', 5]);
});

it.each([
  ['is interrupted', ({ release }) => release.stop('SIGINT'), 6, 'The command was stopped.'],
  ['is overruled', ({ run }) => run('split', 'orders', '2=0'), 6, 'A split has taken its place.'],
  ['is killed', ({ release }) => release.stop('SIGKILL'), 'SIGKILL', undefined],
])('gives the old version its calls back when a release %s', async (_how, end, code, reason) => {
  const { url, run, weights } = await fleet();
  const release = rollcall(['release', 'orders', '2', '--steps', '20', '--json', '--registry', url]);
  await release.until(() => expect([weights(), release.logs[0].state]).toEqual(['2 2 1', 'running']));
  await end({ release, run });
  expect(await release.exited).toBe(code);
  if (reason) expect(release.logs.at(-1)).toMatchObject({ state: 'taken-back', text: expect.stringContaining(reason) });
  await eventually(() => expect(weights()).toBe('5000 5000 0'), 30_000);
});
