import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { certificate, folderWith } from '@rollcall/testing/files';
import { brokenLinksIn, examplesIn, inWorkspace, pages } from '@rollcall/testing/manual';
import { node, rollcall, ROOT } from '@rollcall/testing/processes';
import { ScriptTarget, transpile } from 'typescript';

const examples = (language: string) => pages().flatMap((page) => examplesIn(page, language));

/** What the examples take the reader to have already. */
const GIVEN = `
  declare const app: import('express').Express;
  declare const breaker: import('@rollcall/breaker').Breaker;
  declare const database: Record<'connect' | 'ping' | 'close', () => Promise<void>>;
  declare const discovery: import('@rollcall/core').Discovery;
  declare const endpoints: {};
  declare const filters: import('@rollcall/gateway').Filter[];
  declare const id: string;
  declare const lastKnownPrices: number[];
  declare const paymentSchema: import('zod').ZodType<Payment>;
  declare const service: import('@rollcall/service').Service;
  declare const settings: import('@rollcall/settings').Settings;
  declare function loadPrices(signal: AbortSignal): Promise<number[]>;
  declare function loadUser(id: string): Promise<{ name: string }>;
  declare function loadUsers(ids: string[]): Promise<{ name: string }[]>;
  interface NewPayment { amount: number }
  interface Payment extends NewPayment { id: number }
`;

it('has TypeScript examples that compile', async () => {
  const files = Object.fromEntries(
    examples('ts').map(({ place, code }) => [`${place.replace(/\W/g, '-')}.mts`, `${inWorkspace(code)}\nexport {};`]),
  );
  expect(Object.keys(files).length).toBeGreaterThan(20);
  const cwd = folderWith({ ...files, 'given.d.ts': GIVEN });
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'), 'junction');
  const flags = [
    '--strict',
    '--noEmit',
    '--skipLibCheck',
    '--experimentalDecorators',
    '--module',
    'node20',
    '--types',
    'node',
  ];
  const compiler = node([require.resolve('typescript/bin/tsc'), ...flags, 'given.d.ts', ...Object.keys(files)], {
    cwd,
  });
  expect({ code: await compiler.exited, errors: compiler.stdout }).toEqual({ code: 0, errors: '' });
});

async function expectClean(files: Record<string, string>) {
  const variables = files['application.yml'].match(/(?<=\$\{)[A-Z_]+/g) ?? [];
  const env = Object.fromEntries(variables.map((name) => [name, `${name}-of-a-length-that-is-safe`]));
  const check = rollcall(['check', '--strict', 'application.yml'], {
    cwd: folderWith(files),
    env: { ...env, KUBECONFIG: 'kubeconfig' },
  });
  expect({ code: await check.exited, said: check.stdout + check.stderr }).toMatchObject({ code: 0 });
}

it.each(examples('yaml'))('has settings at $place that load with no warning', async ({ code }) => {
  const { cert, key } = await certificate('example');
  const modules = examples('js').map((example) => example.code);
  await expectClean({
    'application.yml': code,
    'filters.mjs': modules.join(''),
    'static/index.html': '',
    'cert.pem': cert,
    'key.pem': key,
    'ca.pem': cert,
    kubeconfig: `current-context: a\ncontexts: [{ name: a, context: { cluster: a } }]
clusters: [{ name: a, cluster: { server: 'https://127.0.0.1:6443' } }]`,
  });
});

it('has an example of a test that passes', async () => {
  const [{ code }] = examplesIn('docs/guides/testing.md', 'ts');
  const cwd = folderWith({ 'example.mjs': transpile(inWorkspace(code), { target: ScriptTarget.ESNext }) });
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'), 'junction');
  const test = node(['--test', '--test-reporter=tap', 'example.mjs'], { cwd });
  expect([await test.exited, test.stdout]).toEqual([0, expect.stringContaining('ok 1 - finds a payment')]);
});

it.each(examples('js'))('has a gateway module at $place that loads', async ({ code }) => {
  await expectClean({ 'application.yml': 'rollcall.gateway.modules: [./filters.mjs]', 'filters.mjs': code });
});

it.each(pages())('has no broken link in %s', (page) => {
  expect(brokenLinksIn(page)).toEqual([]);
});

it('explains every error code under troubleshooting', () => {
  const [union] = /type ErrorCode =[^;]+/.exec(readFileSync(join(ROOT, 'packages/core/src/errors.ts'), 'utf8'));
  const page = readFileSync(join(ROOT, 'docs/guides/troubleshooting.md'), 'utf8');
  expect(union.match(/(?<=')[A-Z_]+/g).filter((code) => !page.includes(`\`${code}\``))).toEqual([]);
});
