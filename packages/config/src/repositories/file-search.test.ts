import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { recordingLogger } from '@rollcall/testing/fixtures';
import { selfNamed, serveConfig } from '../../testing/config';
import { DirectoryRepository } from '..';

beforeAll(() => {
  jest.replaceProperty(process, 'env', { SHOP_AREA: 'eu', SHOP_KEY: 'hunter 2', SPRING_PROFILES_ACTIVE: 'native' });
});
afterAll(() => jest.restoreAllMocks());

const xml = (entries: string, head = '') =>
  `${head}<!DOCTYPE properties SYSTEM "http://127.0.0.1:1/properties.dtd">\n<properties>${entries}</properties>`;

async function serving(files: Record<string, string | Buffer>, ...locations: string[]) {
  const [folder, logger] = [folderWith(files), recordingLogger()];
  const repository = new DirectoryRepository({
    locations: ['', ...locations].map((each) => join(folder, each)),
    logger,
  });
  return { folder, logger, ...(await serveConfig(repository)) };
}

it('adds up the profiles that several files include', async () => {
  const { values } = await serving({
    'application.yml': 'spring.profiles.include: db',
    'orders.yml': 'spring.profiles.include: mq',
    ...selfNamed('application-db.yml', 'application-mq.yml', 'application-dev.yml'),
  });
  expect(await values('/orders/dev')).toEqual(['application-db.yml', 'application-mq.yml', 'application-dev.yml']);
});

it('searches every depth under **, and is not led round by a link', async () => {
  const { values, folder, logger } = await serving(
    selfNamed('teams/a/x.yml', 'teams/a/b/c/x.yml', 'teams/z/x.yml'),
    'teams/**',
  );
  symlinkSync('..', join(folder, 'teams/a/up'));
  expect(await values('/x/dev')).toEqual(['teams/z/x.yml', 'teams/a/b/c/x.yml', 'teams/a/x.yml']);
  expect(logger.said('warn')).toEqual([
    expect.stringMatching(/^"a\/up" in .*teams\/ is a link, which \*\* does not follow/),
  ]);
});

it('names a link that leads out of its folder', async () => {
  const { values, folder, logger } = await serving({});
  symlinkSync(join(folderWith(selfNamed('x.yml')), 'x.yml'), join(folder, 'x.yml'));
  expect(await values('/x/dev')).toEqual([]);
  expect(logger.said('warn')).toEqual([expect.stringContaining('"x.yml" is not served, as a link leads')]);
});

it("follows the includes of a profile's own file, and of the server's variables without showing them", async () => {
  const { values, get } = await serving({
    'x-dev.yml': 'spring.profiles: { include: db, group.dev: us }',
    'application-db.yml': 'spring.profiles.include: ${shop.area:us}',
    'x.yml': 'spring.profiles.active: ${UNSET}',
    'y.yml': 'spring.profiles.include: ${SHOP_KEY}',
    ...selfNamed('x-eu.yml', 'x-us.yml'),
  });
  expect(await values('/x/dev')).toEqual(['x-eu.yml']);
  expect(await get('/y/dev')).toMatchObject({ status: 500, text: expect.not.stringContaining('hunter') });
});

it.each([
  ['optional:more/', ['more/x-dev.yml', 'more/application.yml']],
  ['area-${area}.yml', ['area-eu.yml']],
  ['area-${none:us}.yml;area-eu.yml', ['area-eu.yml', 'area-us.yml']],
  ['area-${SHOP_AREA:us}.yml', ['area-eu.yml']],
  ['more/x-${spring.profiles.active:prod}.yml', ['more/x-dev.yml']],
  ['bare[.yaml]', ['bare']],
  ['bare[extension=.yaml][encoding=UTF-8]', ['bare']],
  ['odd.conf[.yaml]', ['odd.conf-dev', 'odd.conf']],
  ['m*/application.yml', ['more/application.yml']],
])('follows the import %s', async (target, expected) => {
  const imported = selfNamed(
    'more/application.yml',
    'more/x-dev.yml',
    'area-eu.yml',
    'area-us.yml',
    'bare',
    'odd.conf',
    'odd.conf-dev',
  );
  const { values, logger } = await serving({
    ...imported,
    'application.yml': 'area: eu',
    'x.yml': `spring.config.import: ${target}`,
  });
  expect([await values('/x/dev'), logger.said('warn')]).toEqual([expected, []]);
});

it.each([
  [{ 'x.yml': 'spring.config.import: area-${UNSET}.yml' }, /^x.yml:1: .*"\$\{UNSET\}" is not read/],
  [{ 'x.yml': 'spring.config.import: ${SHOP_KEY}.yml' }, /^x.yml:1: an import with "\$\{SHOP_KEY\}" is not in the/],
  [{ 'x.yml': 'spring.config.import: area-${none:eu}.yml' }, /^x.yml:1: an import with "\$\{none:eu\}" is not in the/],
  [{ 'x.yml': 'spring.config.import: vault://user:secret@host/a' }, /^x.yml:1: an import with "vault:" is not/],
  [{ 'x.yml': 'spring.config.import: ../' }, /^x.yml:1: the imported folder "..\/" has no settings/],
  [{ 'x.xml': '<!-- <properties> --><beans/>' }, /^x.xml is no <properties> document/],
])('warns once of what it does not read in %j', async (files, warning) => {
  const { values, logger } = await serving(files);
  for (let turn = 0; turn < 2; turn++) await values('/x/dev');
  expect(logger.said('warn')).toEqual([expect.stringMatching(warning)]);
});

it("reads Java's XML properties in the encoding that they declare, and no entity of their own", async () => {
  const head = '<?xml version="1.0" encoding="ISO-8859-1"?>';
  const { get } = await serving({
    'a.xml': Buffer.from(
      xml('<comment>c</comment><entry key="a&amp;b"> é &lt; </entry><entry key="none"/>', head),
      'latin1',
    ),
    'b.xml':
      '<!DOCTYPE properties [<!ENTITY e SYSTEM "file:///x">]><properties><entry key="a">&e;</entry></properties>',
    'c.xml': xml('<entry name="a">1</entry>'),
    'd.xml': xml('<entry key="a">1'),
  });
  expect((await get('/a/dev')).json.propertySources[0].source).toEqual({ 'a&b': ' é < ', none: '' });
  for (const app of 'bcd')
    expect(await get(`/${app}/dev`)).toMatchObject({
      status: 500,
      json: { message: expect.stringContaining(`${app}.xml`) },
    });
});

it('reads properties that are not UTF-8 as Latin-1, and names such YAML', async () => {
  const { get, values } = await serving({
    'a.yml': Buffer.from('from: café', 'latin1'),
    'b.properties': Buffer.from('from=\x84Gruß\x93', 'latin1'),
  });
  expect((await get('/a/dev')).json.message).toMatch(/a\.yml.*save it as UTF-8/);
  expect(await values('/b/dev')).toEqual(['„Gruß“']);
});

it("resolves a plain file's placeholders in the file's own encoding", async () => {
  const encoded = (text: string) => ({
    'latin.txt': Buffer.from(text, 'latin1'),
    'little.txt': Buffer.from(`\ufeff${text}`, 'utf16le'),
    'big.txt': Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  });
  const { get } = await serving({ ...encoded('café ${limit}'), 'a.yml': 'limit: 5', 'b.yml': 'limit: €' });
  for (const [name, bytes] of Object.entries(encoded('café 5')))
    expect((await get(`/a/dev/main/${name}`)).bytes).toEqual(bytes);
  expect((await get('/b/dev/main/latin.txt')).json.message).toContain('"latin.txt" is not in UTF-8');
});
