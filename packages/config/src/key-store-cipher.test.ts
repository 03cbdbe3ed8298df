import { readFileSync, writeFileSync } from 'node:fs';
import { loadSettings } from '@rollcall/settings';
import { folderWith } from '@rollcall/testing/files';
import { itWithKeytool, itWithOpenssl, keyStore, opensslStore, STORE_PASSWORD } from '@rollcall/testing/key-stores';
import { selfNamed, serveConfig, writeFiles } from '../testing/config';
import { cipherFrom, DirectoryRepository } from '.';

function cipherOf(store: Record<string, string | undefined>) {
  const keys = Object.entries({ password: STORE_PASSWORD, ...store }).filter(([, value]) => value !== undefined);
  const args = keys.map(([key, value]) => `--encrypt.key-store.${key}=${value}`);
  return cipherFrom(loadSettings({ cwd: folderWith(), env: {}, args }))!;
}

itWithKeytool('chooses among the keys of a JKS store, each with its own password', async () => {
  const location = await keyStore('JKS', [
    { alias: 'new', password: 'usual-secret' },
    { alias: 'old', password: 'other-secret' },
    { alias: 'curve', algorithm: 'EC', password: 'usual-secret' },
  ]);
  const usual = { location, alias: 'NEW', secret: 'usual-secret' };
  const cipher = cipherOf(usual);
  const marked = cipher.encrypt('{key:old}{secret:other-secret}{"a":1}');
  expect(marked).toMatch(/^\{key:old\}\{secret:other-secret\}[\w+/=]+$/);
  const folder = folderWith(selfNamed('application.yml'));
  const values = {
    usual: cipher.encrypt('{plain}{key:text}'),
    marked,
    unmarked: marked.replace(/^.*\}/, ''),
    unknown: marked.replace('old', 'gone'),
  };
  const lines = Object.entries(values).map(([key, value]) => `${key}={cipher}${value}`);
  writeFiles(folder, { 'orders.properties': lines.join('\n') });
  const { get } = await serveConfig(new DirectoryRepository({ locations: [folder] }), { cipher });
  expect((await get('/orders/default')).json.propertySources[0].source).toEqual({
    usual: '{key:text}',
    marked: '{"a":1}',
    'invalid.unmarked': '<n/a>',
    'invalid.unknown': '<n/a>',
  });
  expect(await get('/encrypt', { method: 'POST', body: '{key:gone}x' })).toMatchObject({ status: 400 });

  expect(() => cipherOf({ ...usual, password: 'wrong' })).toThrow('its password is wrong');
  expect(() => cipherOf({ ...usual, secret: undefined })).toThrow("check that key's own password");
  expect(() => cipherOf({ ...usual, alias: 'gone' })).toThrow(/has no key "gone", only .*"old"/);
  expect(() => cipherOf({ ...usual, alias: undefined })).toThrow('holds several keys');
  expect(() => cipherOf({ ...usual, alias: 'curve' })).toThrow('Only an RSA key');
  writeFileSync(location, readFileSync(location, 'utf8'));
  expect(() => cipherOf(usual)).toThrow('a copy made as text');
});

itWithKeytool('reads PKCS #12 as both new and old Java write it', async () => {
  for (const isLegacy of [false, true]) {
    const location = await keyStore('PKCS12', [{ alias: 'only' }], { isLegacy });
    expect(cipherOf({ location, alias: 'only' }).decrypt(cipherOf({ location }).encrypt('é'))).toBe('é');
    expect(() => cipherOf({ location, password: 'wrong' })).toThrow('its password is wrong');
  }
});

for (const [password, options] of [
  ['pässwörd€😀', []],
  ['pässwörd', ['-legacy']],
  ['pässwörd', ['-legacy', '-keypbe', 'aes-256-cbc']],
  ['secret', ['-macalg', 'sha224']],
  ['secret', ['-macalg', 'sha512-256']],
  ['secret', ['-nomac']],
  ['secret', ['-nomaciter', '-keypbe', 'NONE', '-certpbe', 'NONE']],
] as [string, string[]][]) {
  itWithOpenssl(`opens OpenSSL's store with the password ${password} and no other: ${options.join(' ')}`, async () => {
    const location = await opensslStore(password, options);
    const cipher = cipherOf({ location, password, alias: 'only' });
    expect(cipher.decrypt(cipher.encrypt('text'))).toBe('text');
    expect(() => cipherOf({ location, password: 'other', alias: 'only' })).toThrow('its password is wrong');
  });
}

itWithOpenssl('does not blame the password for an algorithm that it lacks', async () => {
  for (const [options, cause] of [
    [['-macalg', 'sha3-256'], 'has a MAC that is not supported'],
    [['-keypbe', 'camellia-256-cbc'], 'has a cipher that is not supported'],
  ] as [string[], string][]) {
    const location = await opensslStore(STORE_PASSWORD, options);
    expect(() => cipherOf({ location, alias: 'only' })).toThrow(cause);
  }
});
