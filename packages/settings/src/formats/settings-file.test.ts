import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { loadSettings } from '..';
import { parseFiles, readSettingsFile } from './settings-file';

const fileWith = (text: string) => join(folderWith({ 'a.yml': text }), 'a.yml');

it('lets the event loop turn while it parses ahead, and gives what a plain read does', async () => {
  const file = fileWith(Array.from({ length: 10_000 }, (_, index) => `key${index}: [a, b]`).join('\n'));
  let turns = 0;
  const count = (): void => void (next = setImmediate(() => (turns++, count())));
  let next: NodeJS.Immediate | undefined;
  count();
  const documents = (await parseFiles([file])).get(file);
  clearImmediate(next);
  expect(turns).toBeGreaterThan(2);
  expect(JSON.stringify(documents)).toBe(JSON.stringify(readSettingsFile(file)));
});

const load = (config: string, parsed) => loadSettings({ config, parsed, args: [], env: {} });

it('gives what it parsed to the load that is handed it, and to no other', async () => {
  const file = fileWith('a: old');
  const parsed = await parseFiles([file]);
  writeFileSync(file, 'a: new');
  const valueOf = (settings) => settings.read({ a: { key: 'a', type: 'text', about: '' } }).a;
  expect([load(file, parsed), load(file, undefined)].map(valueOf)).toEqual(['old', 'new']);
});

it("gives a broken file's error only to a load that still wants the file", async () => {
  const [broken, other] = [fileWith('a: 1\nb: "open'), fileWith('a: 1')];
  const parsed = await parseFiles([broken, other]);
  expect(load(other, parsed).files).toEqual([other]);
  expect(() => load(broken, parsed)).toThrow(/a\.yml:2: this is not valid YAML/);
});
