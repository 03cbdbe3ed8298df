import { spawnSync } from 'node:child_process';
import { folderWith } from '@rollcall/testing/files';
import { ROOT } from '@rollcall/testing/processes';
import { parseYaml } from './yaml';

it.each([
  ['a list', 'application.yml', `a:\n${'- x\n'.repeat(970_000)}`, '200000 keys'],
  ['a list of nothing', 'application.yml', `a:\n${'-\n'.repeat(1_900_000)}`, '200000 keys'],
  ['documents', 'application.yml', '---\n'.repeat(970_000), '10000 documents'],
  ['properties', 'application.properties', 'k=\n'.repeat(1_000_000), '200000 keys'],
])('refuses %s past the limit within a heap of 256 MB', (_what, name, text, message) => {
  const program = `try { require('@rollcall/settings').loadSettings({ cwd: process.argv[1] }) }
    catch (error) { console.log(error.message) }`;
  const args = ['--max-old-space-size=256', '-e', program, folderWith({ [name]: text })];
  expect(spawnSync(process.execPath, args, { cwd: ROOT, encoding: 'utf8' }).stdout).toContain(message);
});

it('takes an alias for the last anchor of that name before it', () => {
  const [properties] = parseYaml('a: &x 1\nb: *x\nc: &x 2\nd: *x', 'a.yml');
  expect(properties.map(({ text }) => text)).toEqual(['1', '1', '2', '2']);
  expect(() => parseYaml('a: *x\nb: &x 1', 'a.yml')).toThrow('has no anchor');
});

it('tells keys apart by their text, though YAML 1.1 gives them one value', () => {
  expect(parseYaml('y: 1\nY: 2', 'a.yml')[0].map(({ key }) => key)).toEqual(['y', 'Y']);
  expect(() => parseYaml('a: 1\n"a": 2', 'a.yml')).toThrow(/a\.yml:2: .*unique/);
});
