import { symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { complaintsOf } from '../../testing/settings';
import { type LoadOptions, loadSettings } from '../load-settings';

function load(files: Record<string, string>, options: LoadOptions = {}, prepare?: (cwd: string) => void) {
  const cwd = folderWith(files);
  prepare?.(cwd);
  const settings = loadSettings({ cwd, args: [], env: {}, ...options });
  return {
    settings,
    files: settings.files.map((file) => relative(cwd, file)),
    read: (...keys: string[]) => keys.map((key) => settings.read({ value: { key, type: 'text', about: '' } }).value),
  };
}

describe('a project', () => {
  const LOWEST_FIRST = [
    'bootstrap.yml',
    'config/bootstrap.yml',
    'bootstrap-prod.yml',
    'application.yml',
    'application.properties',
    'config/application.yml',
    'application-prod.yml',
    'config/application-prod.yml',
  ];
  const KEYS = LOWEST_FIRST.map((_name, index) => `k${index}`);
  // Each file sets its own key and those of all the files above it.
  const project = Object.fromEntries(
    LOWEST_FIRST.map((name, index) => [
      `app/${name}`,
      KEYS.slice(index)
        .map((key) => `${key}: ${name}`)
        .join('\n'),
    ]),
  );
  const prod = '--spring.profiles.active=prod';

  it.each(['app', 'app/', 'app/application.yml', './app/application.properties', 'app/bootstrap.yml'])(
    "is read whole, at Spring's ranks, when %s is named",
    (config) => {
      const { read, files } = load(project, { config, args: [prod] });
      expect([read(...KEYS), files.toSorted()]).toEqual([LOWEST_FIRST, Object.keys(project).sort()]);
    },
  );

  it('is not what spring.config.location means', () => {
    const { files } = load(project, { args: [prod, '--spring.config.location=app/application.yml'] });
    expect(files).toEqual(['app/application.yml', 'app/application-prod.yml']);
  });

  it.each(['app/bootstrap.yml', 'app/config/application.yml'])('may have only %s', (name) => {
    expect(load({ [name]: 'a: 1' }, { config: 'app' }).read('a')).toEqual(['1']);
  });

  it('does not make up for a named file that is missing', () => {
    expect(() => load({ 'application.properties': '' }, { config: 'application.yml' })).toThrow('does not exist');
  });

  it("warns that a profile's file, named alone, leaves out the main one", () => {
    const { settings } = load(project, { config: 'app/application-prod.yml' });
    expect(complaintsOf(settings)).toEqual([
      expect.stringMatching(/application\.yml is not read.*--spring\.profiles\.active=prod/),
    ]);
  });
});

describe('an import', () => {
  const importing = (location: string, more = '') => ({
    'application.yml': `spring.profiles.active: prod\nspring.config.import: '${location}'\na: own\n${more}`,
  });

  it.each([
    ['optional:file:.env[.properties]', { '.env': 'a=imported' }],
    ['secrets[.yaml]', { secrets: 'a: imported' }],
    ['more/', { 'more/application.yml': 'a: imported' }],
    ['more/', { 'more/application.yml': 'a: plain', 'more/application-prod.yml': 'a: imported' }],
    ['more/*/', { 'more/1/application.yml': 'a: first', 'more/2/application.yml': 'a: imported' }],
    ['more.yml', { 'more.yml': 'a: plain', 'more-prod.yml': 'a: imported' }],
    ['area-${area}.yml', { 'area-eu.yml': 'a: imported', 'application.properties': 'area=eu' }],
    ['configtree:tree/', { 'tree/a': 'imported\n' }],
    ['configtree:trees/*/', { 'trees/one/a': 'imported' }],
  ])('reads %s from %j', (location, files) => {
    expect(load({ ...importing(location), ...files }).read('a')).toEqual(['imported']);
  });

  it("sees Java's own placeholders, and notes an optional one that is missing", () => {
    const { settings } = load(importing('optional:${user.dir}/absent.yml, optional:configtree:absent/'));
    expect(settings.missingImports).toEqual([`${process.cwd()}/absent.yml`, 'configtree:absent/']);
  });

  it.each(['absent/', 'configtree:absent', 'absent/*/'])('refuses the missing folder %s', (location) => {
    expect(() => load(importing(location))).toThrow(/application\.yml:2: .*absent.* does not exist/);
  });

  it('reads a config tree as Kubernetes mounts it, and keeps a password as it is', () => {
    const files = { ...importing('configtree:tree'), 'tree/..2030/db/password': ' p#ss: x \r\n' };
    const mount = (cwd: string) => {
      symlinkSync('..2030', join(cwd, 'tree/..data'));
      symlinkSync('..data/db', join(cwd, 'tree/db'));
    };
    const { settings } = load(files, {}, mount);
    const { password } = settings.read({ password: { key: 'db.password', type: 'text', secret: true, about: '' } });
    expect([password, settings.files.length]).toEqual([' p#ss: x ', 2]);
  });

  it('refuses a config tree that is too large', () => {
    const many = Object.fromEntries(Array.from({ length: 1_001 }, (_, index) => [`tree/k${index}`, '']));
    expect(() => load({ ...importing('configtree:tree'), ...many })).toThrow('more than 1000 entries');
  });
});

it.each([
  ['prdo', [/"prdo" has no settings of its own; did you mean "prod"/]],
  ['Docker', [/did you mean "docker"/]],
  ['production', [/did you mean "prod"/]],
  ['prod,native', []],
  ['', [/set spring.profiles.active to one of prod/]],
])('tells whether the profiles %j are a slip', (active, warnings) => {
  const files = {
    'application-prod.yml': 'a: 1',
    ...(active && { 'application.yml': 'spring.config.activate.on-profile: docker' }),
  };
  const settings = loadSettings({ config: folderWith(files), args: [`--spring.profiles.active=${active}`], env: {} });
  expect(complaintsOf(settings)).toEqual(warnings.map((warning) => expect.stringMatching(warning)));
});

it("follows what a profile's own file or document includes, and gives up on endless includes", () => {
  const { settings, read } = load({
    'application.yml': 'spring.profiles.active: prod\n---\nspring.profiles: db\nspring.profiles.include: pool',
    'application-prod.yml': 'spring.profiles.include: db\nfrom: prod',
    'application-pool.yml': 'from: pool',
  });
  expect([settings.profiles, read('from')]).toEqual([['prod', 'db', 'pool'], ['pool']]);
  expect(() => load({ 'application.yml': 'spring.profiles.include: p${random.value}' })).toThrow('more than 100');
});

it('takes the hints of an import, and the platform that the settings name', () => {
  const { read } = load({
    'application.yml': `spring.config.import: ['a.conf[extension=.properties][encoding=utf-8]']
spring: { profiles.active: prod, main.cloud-platform: kubernetes }
---
{ spring.config.activate.on-cloud-platform: kubernetes, c: pod }`,
    'a.conf': 'a=é',
    'a.conf-prod': 'b=prod',
  });
  expect(read('a', 'b', 'c')).toEqual(['é', 'prod', 'pod']);
  expect(() => load({ 'application.yml': 'spring.config.import: optional:a.properties[encoding=koi8-r]' })).toThrow(
    'asks for the encoding "koi8-r"',
  );
});
