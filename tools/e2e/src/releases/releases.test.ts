import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { examplesIn, inWorkspace, pages } from '@rollcall/testing/manual';
import { node, ROOT } from '@rollcall/testing/processes';
import { call } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { parse } from 'yaml';
import { brokenTypes } from './broken-types';
import { describeMixedFleet } from './mixed-fleet';
import { changesSince, namesShownIn } from './promised-names';
import releases from './releases.json';
import { describeStoredData } from './stored-data';
import { isInHistory, runService, succeeded, Tree } from './tree';

const BUILD_TIMEOUT_MS = 600_000;
/** The files among a release's programs that are only imported. */
const IMPORTED = ['gateway-module.mts', 'support.mts'];
const today = new Tree(ROOT);

/** Compiles as a strict user would, and writes the JavaScript beside the source. */
function compile(cwd: string): Promise<string> {
  const flags = [
    '--strict',
    '--skipLibCheck',
    '--inlineSourceMap',
    '--experimentalDecorators',
    '--module',
    'node20',
    '--types',
    'node',
  ];
  const files = readdirSync(cwd).filter((name) => /\.m?ts$/.test(name));
  return succeeded(node([require.resolve('typescript/bin/tsc'), ...flags, ...files], { cwd }));
}

/** The first release has its reference at the top of `docs`. */
function referenceOf(tree: Tree, name: string, firstName = name): string {
  return tree.read(existsSync(tree.path('docs/reference')) ? `docs/reference/${name}` : `docs/${firstName}`);
}

for (const { commit, dropped } of releases) {
  const version = commit.slice(0, 7);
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

    describe('has lost, unless the changelog gives the step, none of its documented', () => {
      const libraries = () => readdirSync(release.path('packages'));
      const isExcused = (name: string) =>
        dropped.includes(name) && changesSince(version, today).includes(`\`${name}\``);
      let isPromised: (name: string) => boolean;
      beforeAll(() => {
        const shown = namesShownIn(release);
        isPromised = (name) => shown.has(name) && !isExcused(name);
      });

      function expectKept(released: string[], present: string[]): void {
        expect(released).not.toEqual([]);
        const gone = released.filter((name) => !present.includes(name) && !isExcused(name));
        expect({ gone }).toEqual({ gone: [] });
      }

      it('types, members and options', () => {
        const entries = libraries().map((name) => {
          const [released, present] = [release, today].map((tree) => tree.path('packages', name, 'dist/index.d.ts'));
          return { name, released, today: present };
        });
        expect(brokenTypes(entries, isPromised)).toEqual([]);
      });

      it('exports, by require and by import', async () => {
        const script = `for (const name of ${JSON.stringify(libraries().map((name) => `@rollcall/${name}`))}) {
          for (const key of Object.keys(require(name))) console.log('require', name, key);
          import(name).then((all) => Object.keys(all).forEach((key) => console.log('import', name, key)));
        }`;
        const exportsOf = async ({ root }: Tree) =>
          (await succeeded(node(['-e', script], { cwd: root })))
            .split('\n')
            .filter((line) => isPromised(line.split(' ').at(-1)));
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
        // The provider takes `messageOf` from an entry that the manual leaves out of the promise.
        const sourceOf = (name: string) =>
          release.read(`apps/${name}/src/main.ts`).replace('@rollcall/core/internal', '@rollcall/core/errors');
        const folder = today.project(Object.fromEntries(names.map((name) => [`${name}.ts`, sourceOf(name)])));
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

      if (!existsSync(join(source, 'gateway-module.mts'))) return;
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

    // The first release had no state file.
    describeStoredData(() => release, today, commit !== releases[0].commit);
    if (commit === releases.at(-1).commit) describeMixedFleet(treeOf);
  });
}
