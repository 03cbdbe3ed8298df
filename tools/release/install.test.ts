import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { folderWith } from '@rollcall/testing/files';
import { brokenLinksIn, examplesIn, pages } from '@rollcall/testing/manual';
import { node, Program, ROOT, runGateway, runRegistry } from '@rollcall/testing/processes';
import { call } from '@rollcall/testing/sockets';
import { describeShop } from './shop-checks';
import { describeTutorial } from './tutorial-checks';
import { libraries as allLibraries, projectAt, published, tarballOf, withSiblings } from './workspaces';

jest.setTimeout(400_000);

const root = projectAt(ROOT);
const libraries = allLibraries();
const tarballs = mkdtempSync(join(tmpdir(), 'rollcall-tarballs-'));
const pathOf = (project) => join(tarballs, tarballOf(project));
const tool = (name: string) => join(ROOT, 'node_modules/.bin', name);

async function succeeded(command: string, args: string[], cwd: string): Promise<string> {
  const program = new Program(command, args, { cwd });
  if ((await program.exited) !== 0) throw new Error(`${command} failed:\n${program.stdout}${program.stderr}`);
  return program.stdout;
}

/** A cache may list a new package before the version of another that it needs, so the lists are then fetched afresh. */
async function install(manager: string, args: string[], cwd: string): Promise<void> {
  try {
    await succeeded(manager, ['install', '--prefer-offline', ...args], cwd);
  } catch (error) {
    if (!/ETARGET|NO_MATCHING_VERSION/.test(String(error))) throw error;
    await succeeded(manager, ['install', ...(manager === 'npm' ? ['--prefer-online'] : []), ...args], cwd);
  }
}

async function installed(...specs: string[]): Promise<string> {
  const folder = folderWith({ 'package.json': '{ "private": true, "type": "module" }' });
  await install('npm', ['--no-audit', '--no-fund', ...specs], folder);
  return folder;
}

beforeAll(() => void execFileSync(process.execPath, [join(__dirname, 'pack.js'), tarballs]));
afterAll(() => rmSync(tarballs, { recursive: true }));

it.each([
  ['its tarball', pathOf(root)],
  // This is the last commit, and not the working tree.
  ['a git URL', `git+${pathToFileURL(ROOT)}`],
])('has the manual and runs every server when the root package comes from %s', async (_source, spec) => {
  const cwd = await installed(spec);
  const rollcall = (...args: string[]) => new Program(join(cwd, 'node_modules/.bin/rollcall'), args, { cwd });

  const home = join(cwd, 'node_modules/rollcall');
  // The pages for contributors lead into the source, which only a clone has.
  const manual = pages(home).filter((page) => !page.startsWith('docs/internals/'));
  expect(manual).toContain('docs/learn/tutorial.md');
  expect(manual.flatMap((page) => brokenLinksIn(page, home))).toEqual([]);
  expect(existsSync(join(home, 'docs/reference/settings.schema.json'))).toBe(true);

  const demo = rollcall('demo', '--port=0', '--admin-port=0', '--registry-port=0');
  await demo.until(() => expect(demo.stdout).toContain('Ctrl-C'));
  const [, orders] = demo.stdout.match(/(?<=curl )\S+/g);
  expect((await call(orders)).json).toMatchObject({ payment: { id: 42 } });
  expect(await demo.stop()).toBe(0);

  const registry = await rollcall('registry', '--port=0').listening('registry');
  expect((await call(`${registry}/`)).text).toContain('dashboard.js');
  expect((await call(`${registry}/dashboard.js`)).status).toBe(200);

  const dir = folderWith({ 'orders.yml': 'limit: 7' });
  const config = await rollcall('config-server', '--port=0', '--dir', dir).listening('configserver');
  writeFileSync(join(cwd, 'application.yml'), `zuul.routes.config: { path: /config/**, url: '${config}' }`);
  const gateway = await rollcall('gateway', '--port=0', '--admin-port=0', '--registry', registry).listening('gateway');
  expect((await call(`${gateway}/config/orders-default.json`)).json).toEqual({ limit: 7 });
});

describe.each(published().map((library) => [library.name, library]))('the tarball of %s', (_name, library) => {
  it('satisfies publint and are-the-types-wrong', async () => {
    expect(await succeeded(tool('publint'), ['run', '--strict', pathOf(library)], ROOT)).toContain('All good');
    const flags = ['--no-definitely-typed', '--format=json'];
    expect(JSON.parse(await succeeded(tool('attw'), [pathOf(library), ...flags], ROOT)).analysis).toMatchObject({
      types: { kind: 'included' },
      problems: [],
    });
  });
});

describe.each(libraries.map((library) => [library.name, library]))('%s', (name, library) => {
  it('loads alone, with the same names from ESM and CommonJS', async () => {
    const frameworks = Object.keys(library.peerDependencies ?? {}).map(
      (peer) => `${peer}@${library.devDependencies[peer]}`,
    );
    const cwd = await installed(...withSiblings(library, published()).map(pathOf), ...frameworks);
    const has = (path: string) => existsSync(join(cwd, 'node_modules', path));
    const namesBy = async (load: string) =>
      JSON.parse(
        await succeeded(
          process.execPath,
          ['-e', `(async () => console.log(JSON.stringify(Object.keys(await ${load}('${name}')))))()`],
          cwd,
        ),
      );
    const required = await namesBy('require');
    expect(required).not.toEqual([]);
    expect(await namesBy('import')).toEqual(expect.arrayContaining(required));
    expect(['README.md', 'LICENSE'].filter((file) => !has(`${name}/${file}`))).toEqual([]);

    const heavy = { '@rollcall/registry': ['express', 'ioredis'], '@rollcall/gateway': ['ioredis', name] };
    expect(['express', 'ioredis', '@rollcall/gateway'].filter(has)).toEqual(heavy[name] ?? []);
  });
});

it("builds and runs the README's provider and consumer outside the workspace", async () => {
  const tools = ['@types/node', '@types/express'].map((name) => `${name}@${root.devDependencies[name]}`);
  const cwd = await installed(pathOf(root), ...tools);
  const registry = await runRegistry();
  const [provider, consumer] = examplesIn('README.md', 'ts').map(({ code }) =>
    code.replace('http://localhost:8761', registry.url).replace(/port: \d+/, 'port: 0'),
  );
  const everything = libraries
    .flatMap(({ name, peerDependencies }, index) =>
      peerDependencies ? [] : `export * as l${index} from '${name.slice(1)}';`,
    )
    .join('\n');
  const files = { 'provider.ts': provider, 'consumer.ts': consumer, 'all.mts': everything, 'all.cts': everything };
  for (const [file, code] of Object.entries(files)) writeFileSync(join(cwd, file), code);
  // Without skipLibCheck, so that a type which names a missing package fails.
  await succeeded(tool('tsc'), ['--strict', '--module', 'node20', '--types', 'node', ...Object.keys(files)], cwd);
  expect(readFileSync(join(cwd, 'provider.js'), 'utf8')).toContain('rollcall/service');

  await node(['provider.js'], { cwd }).listening('payments');
  const orders = node(['consumer.js'], { cwd });
  const { url } = await runGateway(registry.url);
  await orders.until(async () =>
    expect((await call(`${url}/orders/orders/42`)).json).toEqual({ payment: { id: 42, paid: true } }),
  );
});

describeShop({ tarball: pathOf(root), install, succeeded, tool });

describeTutorial(pathOf(root));

it('answers from a fresh clone with `npm start`, which leaves out the tools of development', async () => {
  const cwd = folderWith();
  await succeeded('git', ['clone', '--quiet', ROOT, '.'], cwd);
  const ports = ['--port=0', '--admin-port=0', '--registry-port=0'];
  await succeeded('npm', ['run', 'prestart'], cwd);
  const demo = node(['apps/cli/bin/rollcall.js', 'demo', ...ports], { cwd });
  await demo.until(() => expect(demo.stdout).toContain('Ctrl-C'));
  const [, orders] = demo.stdout.match(/(?<=curl )\S+/g);
  expect((await call(orders)).json).toMatchObject({ payment: { id: 42 } });
  expect(await demo.stop()).toBe(0);
  expect(['nx', 'jest', 'typescript', 'fastify'].filter((name) => existsSync(join(cwd, 'node_modules', name)))).toEqual(
    [],
  );
});
