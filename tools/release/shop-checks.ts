import { once } from 'node:events';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { eurekaAt } from '@rollcall/testing/fixtures';
import { node, runRegistry } from '@rollcall/testing/processes';
import { call, startLoad } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { WebSocket } from 'ws';

const NEST = ['common', 'core', 'platform-express', 'terminus'].map((name) => `@nestjs/${name}`);
const INSTALLS = [
  { manager: 'npm', flags: ['--no-audit', '--no-fund'], versions: {} },
  // This one also has the oldest frameworks that our ranges allow.
  {
    manager: 'pnpm',
    flags: ['--no-frozen-lockfile'],
    versions: { fastify: '5.0.0', ...Object.fromEntries(NEST.map((name) => [name, '11.0.0'])) },
  },
];
/** As docs/guides/frameworks.md gives it. */
const ESM_BANNER = "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);";

/** Each calls the next, and they stop in this order. The last calls itself, and stays. */
const CHAIN = [
  ['bundled-cjs', 'express.cjs'],
  ['bundled-esm', 'express.mjs'],
  ['fastify', 'out/fastify.js'],
  ['nestjs', 'out/nestjs.js'],
  ['hono', 'out/hono.js'],
  ['koa', 'out/koa.js'],
  ['express', 'out/express.js'],
];

/** Builds the shop in `shop` outside the checkout, from the root package's tarball alone. */
export function describeShop({ tarball, install, succeeded, tool }) {
  describe.each(INSTALLS)('a shop installed with $manager', ({ manager, flags, versions }) => {
    let cwd: string;
    /** It has no node_modules to fall back on. */
    let bundles: string;

    beforeAll(async () => {
      [cwd, bundles] = [folderWith(), folderWith()];
      cpSync(join(__dirname, 'shop'), cwd, { recursive: true });
      const manifest = JSON.parse(readFileSync(join(cwd, 'package.json'), 'utf8'));
      Object.assign(manifest.dependencies, versions, { rollcall: `file:${tarball}` });
      writeFileSync(join(cwd, 'package.json'), JSON.stringify(manifest));
      await install(manager === 'npm' ? manager : tool(manager), ['--ignore-scripts', ...flags], cwd);
      await succeeded(tool('tsc'), [], cwd);
      const bundle = (...more: string[]) =>
        succeeded(tool('esbuild'), ['src/express.ts', '--bundle', '--minify', '--platform=node', ...more], cwd);
      await bundle(`--outfile=${join(bundles, 'express.cjs')}`);
      await bundle(`--outfile=${join(bundles, 'express.mjs')}`, '--format=esm', `--banner:js=${ESM_BANNER}`);
    });

    it.each(['nock', 'msw'])('is unit-tested with %s', async (mock) => {
      expect(await succeeded(process.execPath, ['--test-reporter=tap', `out/with-${mock}.js`], cwd)).toContain(
        '# pass 4',
      );
    });

    it('has a service on each framework that joins, calls another, and drains under load', async () => {
      const registry = await runRegistry();
      const listed = async (name: string) => (await eurekaAt(registry.url).get(`apps/${name}`)).status === 200;
      const services = CHAIN.map(([name, file], index) => {
        const next = CHAIN[index + 1]?.[0] ?? name;
        const env = { NAME: name, NEXT: next, REGISTRY: registry.url };
        return { name, next, program: node([file], { cwd: name.startsWith('bundled') ? bundles : cwd, env }) };
      });
      for (const { name, program } of services) await program.until(async () => expect(await listed(name)).toBe(true));

      for (const { name, next, program } of services) {
        const url = await program.listening(name);
        const order = (agent?) => call(`${url}/order`, { method: 'POST', agent, headers: { 'x-request-id': 'r1' } });
        const expected = { from: name, stock: { from: next, requestId: 'r1' } };
        await program.until(async () => expect((await order()).json).toEqual(expected));
        expect([name, (await call(`${url}/actuator/health`)).json.status]).toEqual([name, 'UP']);
        // Hono answers every error itself, with a plain 500.
        if (name !== 'hono') {
          const { status, text } = await call(`${url}/careless`);
          expect([name, status, /404|127\.0/.test(text)]).toEqual([name, 502, false]);
          await program.until(() => expect(program.stdout).toContain('was answered with status 404 (GET /gone at '));
        }
        if (name === next) break;

        const socket = ['fastify', 'nestjs'].includes(name) ? new WebSocket(`${url}/live`) : undefined;
        if (socket) expect(String(await once(socket, 'message'))).toContain('welcome');
        const load = startLoad(order, ({ json }) => json?.stock?.from === next);
        const exited = program.stop('SIGTERM');
        await eventually(async () => expect(await listed(name)).toBe(false));
        const sentByThen = load.stats.sent;
        await eventually(() => expect(load.stats.sent).toBeGreaterThan(sentByThen + 40));
        expect([name, (await load.stop()).failures]).toEqual([name, []]);
        // With its shutdown hooks on, NestJS raises the signal again.
        await program.until(() => expect(program.hasExited).toBe(true), 10_000);
        expect([0, ...(name === 'nestjs' ? ['SIGTERM'] : [])]).toContain(await exited);
        expect([name, program.stdout.includes('The database is closed'), program.stderr]).toEqual([name, true, '']);
      }
    });
  });
}
