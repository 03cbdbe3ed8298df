import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import {
  call,
  eurekaAt,
  eventually,
  examplesIn,
  folderWith,
  freePort,
  instance,
  inWorkspace,
  itWithRedis,
  node,
  pages,
  ROOT,
  runRedis,
} from '@rollcall/testing';
import { parse } from 'yaml';
import { brokenTypes } from './broken-types';
import releases from './releases.json';
import { isInHistory, runService, succeeded, Tree } from './tree';

const BUILD_TIMEOUT_MS = 600_000;
/** The files among a release's programs that are only imported. */
const IMPORTED = ['gateway-module.mts', 'support.mts'];
const today = new Tree(ROOT);

/** Compiles as a strict user would, and writes the JavaScript beside the source. */
function compile(cwd: string): Promise<string> {
  const flags = ['--strict', '--skipLibCheck', '--inlineSourceMap', '--module', 'node20', '--types', 'node'];
  const files = readdirSync(cwd).filter((name) => /\.m?ts$/.test(name));
  return succeeded(node([require.resolve('typescript/bin/tsc'), ...flags, ...files], { cwd }));
}

function expectKept(released: string[], present: string[]): void {
  expect(released).not.toEqual([]);
  expect({ gone: released.filter((name) => !present.includes(name)) }).toEqual({ gone: [] });
}

/** Calls until every one of the instances has answered. `ask` gives the id of the one that did. */
async function expectAnswersFrom(ids: string[], ask: () => Promise<string>): Promise<void> {
  const seen = new Set<string>();
  await eventually(async () => expect([...seen.add(await ask())]).toEqual(expect.arrayContaining(ids)));
}

/** Makes every kind of write at one registry node, and waits for each at the other. */
async function expectReplicated(from: string, to: string, app: string): Promise<void> {
  const [writer, reader] = [eurekaAt(from), eurekaAt(to)];
  const expectRead = (records: object[]) =>
    eventually(async () => expect(await reader.instancesOf(app)).toMatchObject(records));
  const write = async (method: string, rest = '') =>
    expect((await writer.send(method, `apps/${app}/one${rest}`)).status).toBe(200);
  // Lists are cached, and a heartbeat does not refresh them.
  const renewedAtMs = async () =>
    Number((await reader.get(`apps/${app}/one`)).json.instance.leaseInfo.lastRenewalTimestamp);

  await writer.register(instance(app, 'one'));
  await expectRead([{ instanceId: 'one', status: 'UP' }]);
  const firstMs = await renewedAtMs();
  await eventually(async () => {
    await write('PUT');
    expect(await renewedAtMs()).toBeGreaterThan(firstMs + 100);
  });
  await write('PUT', '/metadata?colour=blue');
  await expectRead([{ metadata: { colour: 'blue' } }]);
  await write('PUT', '/status?value=OUT_OF_SERVICE');
  await expectRead([{ status: 'OUT_OF_SERVICE' }]);
  await write('DELETE', '/status?value=UP');
  await expectRead([{ status: 'UP' }]);
  await write('DELETE');
  await expectRead([]);
}

/** The first release has its reference at the top of `docs`. */
function referenceOf(tree: Tree, name: string, firstName = name): string {
  return tree.read(existsSync(tree.path('docs/reference')) ? `docs/reference/${name}` : `docs/${firstName}`);
}

for (const { version, commit } of releases) {
  if (!isInHistory(commit)) {
    const absence =
      `Release ${version} cannot be built, as the git history here lacks its commit, ${commit}. ` +
      'Use a full clone, or give this one a remote and run git fetch --unshallow.';
    const isSkipped = process.env.CI !== 'true';
    if (isSkipped) process.stderr.write(`SKIPPED. ${absence}\n`);
    (isSkipped ? it.skip : it)(`release ${version} is in the history`, () => Promise.reject(new Error(absence)));
    continue;
  }

  describe(`release ${version}`, () => {
    let release: Tree;
    beforeAll(async () => {
      release = await Tree.builtFrom(commit);
    }, BUILD_TIMEOUT_MS);
    const treeOf = (side: string) => (side === 'released' ? release : today);

    describe('has lost none of its', () => {
      const libraries = () => readdirSync(release.path('packages'));

      it('types, members and options', () => {
        const entries = libraries().map((name) => {
          const [released, present] = [release, today].map((tree) => tree.path('packages', name, 'dist/index.d.ts'));
          return { name, released, today: present };
        });
        expect(brokenTypes(entries)).toEqual([]);
      });

      it('exports, by require and by import', async () => {
        const script = `for (const name of ${JSON.stringify(libraries().map((name) => `@rollcall/${name}`))}) {
          for (const key of Object.keys(require(name))) console.log('require', name, key);
          import(name).then((all) => Object.keys(all).forEach((key) => console.log('import', name, key)));
        }`;
        const exportsOf = async ({ root }: Tree) =>
          (await succeeded(node(['-e', script], { cwd: root }))).split(/\n(?=.)/);
        expectKept(await exportsOf(release), await exportsOf(today));
      });

      it('commands and flags', async () => {
        const commands = release.read('api/cli.md').match(/(?<=^Usage: rollcall )\S+/gm);
        const flagsOf = async (tree: Tree) => {
          const flags = [];
          for (const command of commands) {
            const help = await succeeded(tree.rollcall(command, '--help'));
            const found = help.match(/(?<=^ {2})-\w(?=,)|(?<=^ {2}(-\w, )?)--\S+( <)?/gm);
            flags.push(...found.map((flag) => `${command} ${flag.replace('<', '<value>')}`));
          }
          return flags;
        };
        expectKept(...((await Promise.all([release, today].map(flagsOf))) as [string[], string[]]));
      });

      // Other checks hold today's reference and OpenAPI document to the code.
      it('settings keys, their other spellings and their choices', () => {
        const quoted = (text = '') => [...text.matchAll(/`([^`]+)`/g)].map(([, name]) => name);
        const keysOf = (tree: Tree) =>
          [
            ...referenceOf(tree, 'settings-keys.md', 'settings-reference.md').matchAll(
              /^\| (`.*?`) +\|(.*?)\|(.*)\|$/gm,
            ),
          ].flatMap(([, key, type, about]) =>
            [...quoted(key), ...quoted(/ Also ((`[^`]+`(, )?)+)\. *$/.exec(about)?.[1])].flatMap((name) => [
              name,
              ...quoted(type).map((choice) => `${name}=${choice}`),
            ]),
          );
        expectKept(keysOf(release), keysOf(today));
      });

      it('routes', () => {
        const routesOf = (tree: Tree) =>
          Object.entries(parse(referenceOf(tree, 'openapi.yml')).paths).flatMap(([path, item]) =>
            Object.keys(item).flatMap((key) => (item[key].responses ? `${key} ${path}` : [])),
          );
        expectKept(routesOf(release), routesOf(today));
      });
    });

    describe("has programs that work with today's packages:", () => {
      it('the examples in its manual, and its test of inferred types', async () => {
        const examples = pages(release.root).flatMap((page) => examplesIn(page, 'ts', release.root));
        expect(examples.length).toBeGreaterThan(20);
        const files = examples.map(({ place, code }) => [
          `${place.replace(/\W/g, '-')}.mts`,
          `${inWorkspace(code)}\nexport {};`,
        ]);
        await compile(
          today.project({
            ...Object.fromEntries(files),
            'given.d.ts': /const GIVEN = `(.*?)`;/s.exec(release.read('tools/e2e/src/manual.test.ts'))[1],
            'typed-client.mts': release.read('tools/e2e/src/programs/typed-client.ts'),
          }),
        );
      });

      it('its provider and consumer', async () => {
        const names = ['provider', 'consumer'];
        const folder = today.project(
          Object.fromEntries(names.map((name) => [`${name}.ts`, release.read(`apps/${name}/src/main.ts`)])),
        );
        const [registry] = await Promise.all([today.registry(), compile(folder)]);
        const [provider, consumer] = await Promise.all(
          names.map((name) => runService(name, join(folder, `${name}.js`), registry.url)),
        );
        await eventually(async () =>
          expect((await call(`${consumer.url}/orders/7`)).json.payment).toMatchObject({ id: 7 }),
        );
        expect(await provider.stop()).toBe(0);
        expect((await call(`${consumer.url}/orders/7`)).json).toEqual({ id: 7, payment: null, fallback: true });
        expect(await consumer.stop()).toBe(0);
      });
    });

    // Passing with the release itself shows that these programs ask only for what it gave.
    describe.each(['released', "today's"])('has programs written for it, which with the %s packages', (side) => {
      const source = join(__dirname, 'programs', version);
      let folder: string;
      beforeAll(() => compile((folder = treeOf(side).project({}, source))));

      it.each(readdirSync(source).filter((name) => !IMPORTED.includes(name)))('run: %s', async (name) => {
        const program = node(['--enable-source-maps', name.replace(/ts$/, 'js')], { cwd: folder });
        // A failed assertion in the program says where it is on standard error.
        expect((await program.exited) === 0 ? 'passed' : program.stderr).toBe('passed');
      });

      it('load as a gateway module', async () => {
        const registry = await treeOf(side).registry();
        const route = 'spring.cloud.gateway.routes[0]';
        const gateway = await treeOf(side).gateway(
          registry.url,
          `--rollcall.gateway.modules=${join(folder, 'gateway-module.mjs')}`,
          `--${route}.id=health`,
          `--${route}.uri=${registry.url}`,
          `--${route}.predicates[0]=HasHeader=x-probe`,
          `--${route}.filters[0]=Stamp=blue`,
        );
        const ask = (headers: Record<string, string>) => call(`${gateway.url}/actuator/health`, { headers });
        expect(await ask({ 'x-probe': '1', 'x-tenant': 'acme' })).toMatchObject({
          status: 200,
          headers: { 'x-stamp': 'blue' },
          json: { route: 'health', tenant: 'acme', reply: { status: 'UP' } },
        });
        expect(await ask({ 'x-probe': '1' })).toMatchObject({ status: 400, text: 'Which tenant?' });
        expect(await ask({ 'x-probe': '1', 'x-tenant': 'owing' })).toMatchObject({
          status: 402,
          headers: { 'x-error': 'Pay first.' },
        });
        expect((await ask({ 'x-tenant': 'acme' })).status).toBe(404);
      });
    });

    describe.each([
      ['released', "today's"],
      ["today's", 'released'],
    ])('with a %s server first, and a %s process beside it', (first, second) => {
      /** The second node starts late, so it must copy what the first holds. */
      async function expectOneRegistry(firstArgs: string[], secondArgs: string[], kind: string): Promise<void> {
        const early = await treeOf(first).registry(...firstArgs);
        await eventually(async () =>
          expect((await eurekaAt(early.url).register(instance('EARLY', 'one'))).status).toBe(204),
        );
        const late = await treeOf(second).registry(...secondArgs);
        await eventually(async () => expect(await eurekaAt(late.url).instancesOf('EARLY')).toHaveLength(1));
        // Falling back to Eureka's protocol would replicate too, with weaker guarantees.
        for (const { url } of [early, late])
          await eventually(async () =>
            expect((await call(`${url}/api/v1/status`)).json.links).toMatchObject([{ kind, state: 'up' }]),
          );
        await expectReplicated(early.url, late.url, 'THERE');
        await expectReplicated(late.url, early.url, 'BACK');
      }

      it('replicates both ways between peers', async () => {
        const [one, two] = [await freePort(), await freePort()];
        const args = (own: number, other: number) => [`--port=${own}`, `--peer=http://127.0.0.1:${other}/eureka/`];
        await expectOneRegistry(args(one, two), args(two, one), 'rollcall');
      });

      itWithRedis('replicates both ways through Redis', async () => {
        const args = ['--redis', (await runRedis()).url];
        await expectOneRegistry(args, args, 'redis');
      });

      it('lets services and gateways of both find and call each other', async () => {
        const registry = await treeOf(first).registry();
        const inBoth = <T>(start: (tree: Tree) => Promise<T>) => Promise.all([second, first].map(treeOf).map(start));
        const providers = await inBoth((tree) => tree.service('provider', registry.url));
        const consumers = await inBoth((tree) => tree.service('consumer', registry.url));
        const gateways = await inBoth((tree) => tree.gateway(registry.url));
        const ids = await Promise.all(
          providers.map(async ({ url }) => (await call(`${url}/payments/1`)).json.instance),
        );
        const askers = [
          ...consumers.map(({ url }) => `${url}/orders/1`),
          ...gateways.flatMap(({ url }) => [`${url}/provider/payments/1`, `${url}/consumer/orders/1`]),
        ].map((url) => async () => {
          const { json } = await call(url);
          return (json?.payment ?? json)?.instance;
        });
        for (const ask of askers) await expectAnswersFrom(ids, ask);
        expect(await succeeded(treeOf(second).rollcall('ls', 'provider', '--registry', registry.url))).toContain(
          ids[0],
        );

        // A route goes with its last instance. That is much sooner than a poll, so it shows that the watch works.
        expect(await Promise.all(providers.map((provider) => provider.stop()))).toEqual([0, 0]);
        for (const { url } of gateways)
          await eventually(async () => expect((await call(`${url}/provider/payments/1`)).status).toBe(404), 3_000);
        expect((await call(`${registry.url}/api/v1/status`)).json.watchers).toBeGreaterThanOrEqual(4);
      });

      it('serves settings to a service', async () => {
        const dir = folderWith({ 'provider.yml': 'payments.currency: CHF' });
        const [registry, server] = await Promise.all([
          treeOf(first).registry(),
          treeOf(first).configServer('--dir', dir),
        ]);
        const provider = await treeOf(second).service(
          'provider',
          registry.url,
          `--spring.config.import=configserver:${server.url}`,
        );
        expect((await call(`${provider.url}/payments/1`)).json.currency).toBe('CHF');
      });
    });
  });
}
