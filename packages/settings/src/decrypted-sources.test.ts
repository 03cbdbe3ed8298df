import { folderWith } from '@rollcall/testing';
import { loadSettings } from '.';
import { copyOf, fromCopy } from './internal';

const PLAIN = { one: 'hunter2', odd: '${a} \\${b} ${' };
const cipher = { decrypt: (text: string) => PLAIN[text.slice('{cipher}'.length)] };
const load = (text: string, options = {}) =>
  loadSettings({
    cwd: folderWith({ 'application.yml': text }),
    args: [],
    env: {},
    cipherFrom: () => cipher,
    ...options,
  });
const read = (settings: ReturnType<typeof load>, type = 'text') =>
  settings.read({ value: { key: 'value', type, about: '' } as never }).value;

it.each([
  ["value: '{cipher}one'", 'hunter2'],
  ["value: '{cipher}odd'", PLAIN.odd],
  ["value: 'https://u:${secret}@host'\nsecret: '{cipher}one'", 'https://u:hunter2@host'],
  ['value: ${ENCRYPTED}', 'hunter2'],
  ["value: '{cipher}${BARE}'", 'hunter2'],
  ["value: '${UNSET:{cipher}one}'", 'hunter2'],
  ["value: 'not {cipher}one'\nunused: '{cipher}${UNSET}'", 'not {cipher}one'],
])('reads %j as %j, also in a copy', (text, value) => {
  const settings = load(text, { env: { ENCRYPTED: '{cipher}one', BARE: 'one' } });
  expect([read(settings), read(fromCopy(structuredClone(copyOf(settings))))]).toEqual([value, value]);
  expect(settings.review({ owned: [] })).toEqual([]);
});

it('does not repeat a decrypted value that is of the wrong type', () => {
  expect(() => read(load("value: '{cipher}one'"), 'integer')).toThrow(/value is not valid; expected a whole number/);
});

it('says why a value stays encrypted, unless a plain one beats it', () => {
  const warningsOf = (options: object) => {
    const settings = load("value: '{cipher}other'", options);
    read(settings);
    return settings.review({ owned: [] });
  };
  const broken = () => {
    throw new Error('The store is missing.');
  };
  const asItStands = expect.stringContaining('would be used as it stands');
  expect(warningsOf({})).toEqual([expect.stringMatching(/yml:1: value was not encrypted with a key/), asItStands]);
  expect(warningsOf({ cipherFrom: broken })).toEqual(['No value is decrypted. The store is missing.', asItStands]);
  expect(warningsOf({ cipherFrom: undefined })).toEqual([asItStands]);
  expect(warningsOf({ cipherFrom: undefined, env: { VALUE: 'plain' } })).toEqual([]);
  expect(warningsOf({ cipherFrom: undefined, env: { VALUE: '"{cipher}one"' } })).toEqual([
    expect.stringContaining('its quotes are a part of it'),
  ]);
});
