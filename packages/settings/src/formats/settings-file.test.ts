import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '@rollcall/testing';
import { readSettingsFile, withFilesParsed } from './settings-file';

const fileWith = (text: string) => join(folderWith({ 'a.yml': text }), 'a.yml');

it('lets the event loop turn while it parses ahead, and gives what a plain read does', async () => {
  const file = fileWith(Array.from({ length: 10_000 }, (_, index) => `key${index}: [a, b]`).join('\n'));
  let turns = 0;
  const count = (): void => void (next = setImmediate(() => (turns++, count())));
  let next: NodeJS.Immediate | undefined;
  count();
  const documents = await withFilesParsed([file], () => readSettingsFile(file));
  clearImmediate(next);
  expect(turns).toBeGreaterThan(2);
  expect(JSON.stringify(documents)).toBe(JSON.stringify(readSettingsFile(file)));
});

it('keeps what it parsed for the one load alone', async () => {
  const file = fileWith('a: old');
  const valueIn = () => readSettingsFile(file)[0]?.[0]?.text;
  const during = await withFilesParsed([file], () => (writeFileSync(file, 'a: new'), valueIn()));
  expect([during, valueIn()]).toEqual(['old', 'new']);
});

it("gives a broken file's error only to a load that still wants the file", async () => {
  const file = fileWith('a: 1\nb: "open');
  await expect(withFilesParsed([file], () => 'done')).resolves.toBe('done');
  await expect(withFilesParsed([file], () => readSettingsFile(file))).rejects.toThrow(
    /a\.yml:2: this is not valid YAML/,
  );
});
