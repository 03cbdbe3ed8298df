import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { certificate, examplesIn, folderWith, inWorkspace, node, pages, rollcall, ROOT } from '@rollcall/testing';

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
  const check = rollcall(['check', '--strict', 'application.yml'], { cwd: folderWith(files), env });
  expect({ code: await check.exited, said: check.stdout + check.stderr }).toMatchObject({ code: 0 });
}

it.each(examples('yaml'))('has settings at $place that load with no warning', async ({ code }) => {
  const { cert, key } = await certificate('example');
  await expectClean({ 'application.yml': code, 'cert.pem': cert, 'key.pem': key, 'ca.pem': cert });
});

it.each(examples('js'))('has a gateway module at $place that loads', async ({ code }) => {
  await expectClean({ 'application.yml': 'rollcall.gateway.modules: [./filters.mjs]', 'filters.mjs': code });
});

it.each(pages())('has no broken link in %s', (page) => {
  const read = (path: string) => readFileSync(path, 'utf8');
  const anchorOf = (title: string) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const broken = (read(join(ROOT, page)).match(/(?<=\]\()(?!https?:)[^)\s]+(?=\))/g) ?? []).filter((link) => {
    const [file, anchor] = link.split('#');
    const path = file ? join(ROOT, dirname(page), file) : join(ROOT, page);
    return (
      !existsSync(path) ||
      (anchor &&
        !read(path)
          .match(/(?<=^#+ ).*/gm)
          .map(anchorOf)
          .includes(anchor))
    );
  });
  expect(broken).toEqual([]);
});
