import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROBLEM_STATUSES } from './problem-codes';

const ROOT = join(__dirname, '../../../..');
const read = (...names: string[]) => readFileSync(join(ROOT, ...names), 'utf8');

it('has every code in the manual, once and with its status', () => {
  const [, section] = /^## Codes\n([^]*?)^#/m.exec(read('docs/reference/gateway-errors.md'))!;
  const rows = Array.from(section.matchAll(/^\| `(\w+)` +\| (\d+) +\| \S/gm), ([, code, status]) => [
    code,
    Number(status),
  ]);
  expect(rows.sort()).toEqual(Object.entries(PROBLEM_STATUSES).sort());
});

it('lists no code that nothing gives, and gives none that is not listed', () => {
  const files = ['gateway', 'identity', 'wire'].flatMap((name) =>
    readdirSync(join(ROOT, 'packages', name, 'src'), { recursive: true, encoding: 'utf8' })
      .filter((file) => /(?<!\.test)\.ts$/.test(file))
      .map((file) => ({ file, text: read('packages', name, 'src', file) })),
  );
  const unused = Object.keys(PROBLEM_STATUSES).filter((code) => !files.some(({ text }) => text.includes(`'${code}'`)));
  expect(unused).toEqual([]);
  // The types hold every other way of refusing to the list.
  const untyped = files.filter(({ text }) => text.includes('new GatewayError(')).map(({ file }) => file);
  expect(untyped).toEqual([join('request', 'problem.ts')]);
});
