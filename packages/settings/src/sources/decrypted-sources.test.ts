import { folderWith } from '@rollcall/testing/files';
import { complaintsOf } from '../../testing/settings';
import { loadSettings } from '../load-settings';
import { copyOf, fromCopy } from '../settings';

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
  expect(complaintsOf(settings)).toEqual([]);
});

it('repeats no decrypted value, in an error or in what is built from it', () => {
  const settings = load("value: 'a ${secret}'\nsecret: '{cipher}one'");
  expect(() => read(settings, 'integer')).toThrow('value is "a ***"; expected a whole number');
  expect(settings.redacted([{ filter: `Header=${read(settings)}`, order: 1 }])).toEqual([
    { filter: 'Header=a ***', order: 1 },
  ]);
});

it.each([
  [() => cipher, 'it was not encrypted with a key that is set here'],
  [() => undefined, 'neither encrypt.key nor a key store is set'],
  [() => JSON.parse('') as never, 'the key cannot be used (Unexpected end of JSON input)'],
])('refuses a value that stays encrypted, but only if it is read, and not in a map: %#', (cipherFrom, reason) => {
  const settings = load("value: ${secret}\nsecret: '{cipher}other'\nmap.a: '{cipher}other'", { cipherFrom });
  expect(complaintsOf(settings)).toEqual([]);
  expect(settings.read({ map: { key: 'map', type: 'map', about: '' } })).toEqual({ map: { a: '{cipher}other' } });
  expect(complaintsOf(settings)).toEqual([expect.stringContaining(`map.a cannot be decrypted, as ${reason}.`)]);
  expect(() => read(settings)).toThrow(`yml:2: secret cannot be decrypted, as ${reason}.`);
});

it('warns of an encrypted value that a program reads as it stands, unless a plain one beats it', () => {
  const warningsWith = (env: object) => {
    const settings = load("value: '{cipher}one'", { cipherFrom: undefined, env });
    read(settings);
    return complaintsOf(settings);
  };
  expect(warningsWith({})).toEqual([expect.stringContaining('would be used as it stands')]);
  expect(warningsWith({ VALUE: 'plain' })).toEqual([]);
  expect(warningsWith({ VALUE: '"{cipher}one"' })).toEqual([
    expect.stringContaining('quotes around VALUE (environment) are part'),
  ]);
});
