import { generateKeyPairSync } from 'node:crypto';
import { join } from 'node:path';
import { ConfigClient, createCipher } from '@rollcall/config';
import { gitRepository, selfNamed } from '@rollcall/config/testing/config';
import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { keyStore, STORE_PASSWORD } from '@rollcall/testing/key-stores';
import { runConfigServer } from '@rollcall/testing/processes';
import { call } from '@rollcall/testing/sockets';
import { runSshd, sshKey } from '@rollcall/testing/sshd';
import { eventually } from '@rollcall/testing/time';
import { runSpringConfigClient, runSpringConfigServer, TRAINS } from './peers/java';
import { runVault } from './peers/vault';

const SERVER = 'spring.cloud.config.server';
const PASSWORD = 'pässword';
const RSA_KEY = generateKeyPairSync('rsa', { modulusLength: 2_048 })
  .privateKey.export({ type: 'pkcs1', format: 'pem' })
  .toString();
const V2 = { headers: { accept: 'application/vnd.spring-cloud.config-server.v2+json' } };

const under = (prefix: string, values: Record<string, unknown>) =>
  Object.fromEntries(Object.entries(values).map(([key, value]) => [`${prefix}.${key}`, value]));

const FILES = {
  ...selfNamed(
    ...['', 'shared/', 'orders/', 'billing/', 'dev/', 'eu/', 'team-a/', 'v1/'].flatMap((folder) =>
      ['orders.yml', 'orders-dev.yml', 'billing.yml', 'application-dev.yml', 'application-eu.yml'].map(
        (name) => folder + name,
      ),
    ),
    'orders.yaml',
    'orders.properties',
    'grouped-extra.yml',
    'imported.yml',
    'imported-dev.yml',
    'orders/site.conf',
    'site-eu.conf',
    'site-dev.conf',
    ...['more/application.yml', 'more/folder-dev.yml', 'area-eu.yml', "r&d's:app.yml", 'odd.conf', 'odd.conf-dev'],
    ...['deep', 'deep/a', 'deep/a/b', 'deep/z'].map((folder) => `${folder}/nested.yml`),
    ...['including-db.yml', 'including-mq.yml', 'including-dev.yml'],
  ),
  'including.yml': 'spring.profiles.include: db',
  'including.properties': 'spring.profiles.include=mq',
  'folder.yml': 'spring.config.import: optional:more/',
  'region.yml': 'area: eu\nspring.config.import: area-${area}.yml',
  'asked.yml': `spring.config.import: ['optional:more/folder-\${spring.profiles.active:none}.yml', 'odd.conf[.yaml]']
spring.profiles.include: \${SHOP_AREA:us}`,
  'xml.yml': 'from: yaml',
  'xml.xml': `<!DOCTYPE properties SYSTEM "http://java.sun.com/dtd/properties.dtd">
<properties><entry key="from"> x &amp; y </entry></properties>`,
  'site.conf': 'from: ${from} ${none} ${none:default}',
  'grouped.yml': 'spring.profiles.group.dev: extra\nspring.config.import: imported.yml\n',
  'application.yml': `from: application.yml
version: 1.0
scalars: [1, -0x1F, 010, 089, 1_000, 1e3, .5, 1:30, y, yes, Off, ~, 2020-01-01, "1", [], é]
codes: { 404: gone, "[a.b]": c }
text: |
  two
  lines
placeholder: \${from}
secret: '{cipher}${createCipher({ key: PASSWORD }).encrypt('s3cr€t')}'
---
spring.config.activate.on-profile: dev & !eu
from: dev without eu
`,
};

const QUERIES = [
  'orders/default',
  'orders/dev',
  'orders/dev,eu',
  'orders/eu,dev/v1',
  'orders,billing/dev,eu',
  'grouped/dev',
  'unknown/none',
  'including/dev',
  'folder/dev',
  'region/dev',
  'asked/dev',
  'xml/dev',
  "r&d's:app/dev",
];

// Both servers inherit it.
process.env.SHOP_AREA = 'eu';

describe.each(TRAINS)('beside the config server of Spring Cloud %s', (train) => {
  async function both(settings: Record<string, unknown>, options: { cwd?: string } = {}) {
    const args = Object.entries(settings).map(([key, value]) => `--${key}=${value}`);
    const [java, ours] = await Promise.all([
      runSpringConfigServer(train, settings, options),
      runConfigServer(args, options),
    ]);
    const ask = (path: string, options?: object) =>
      Promise.all([java, ours].map(({ url }) => call(`${url}/${path}`, options)));
    return { java, ours, ask };
  }
  type Servers = Awaited<ReturnType<typeof both>>;

  async function expectSameSources({ ask }: Servers, query: string) {
    // For a file of several documents, Spring's name holds the path of its own checkout.
    const nameOf = (name: string) =>
      name.replace(/^.*\/([\w.]+)\]?' via location '.*' /, '$1 ').replace(/^.*\/(?=application.yml \()/, '');
    const [java, ours] = (await ask(query, V2)).map(({ json }) => ({
      version: json.version,
      sources: json.propertySources
        .filter(({ name }) => name !== 'overrides')
        .map(({ name, source }) => ({ name: nameOf(name), source })),
    }));
    expect(ours.sources.length).toBeGreaterThan(0);
    expect(ours).toEqual(java);
  }

  async function expectMutualDecryption({ java, ours }: Servers, marks = '') {
    const post = async (url: string, body: string) =>
      (await call(url, { method: 'POST', body, headers: { 'content-type': 'text/plain;charset=UTF-8' } })).text;
    for (const [from, to] of [
      [java, ours],
      [ours, java],
    ]) {
      const encrypted = await post(`${from.url}/encrypt`, `${marks}a+b é=€`);
      expect(encrypted.replace(/[^}]*$/, '')).toBe(marks);
      expect(await post(`${to.url}/decrypt`, encrypted)).toBe('a+b é=€');
    }
  }

  describe('on git, with a password', () => {
    let servers: Servers;
    let repository: ReturnType<typeof gitRepository>;
    beforeAll(async () => {
      repository = gitRepository(FILES, { branch: 'master' });
      repository.git('tag', 'v1');
      repository.commit({ 'orders.properties': 'from = the second commit\n' });
      // Spring would check labels out in the repository itself if it were named by a file: URI.
      servers = await both({
        [`${SERVER}.git.uri`]: repository.path,
        [`${SERVER}.git.search-paths`]: 'shared,{application},{profile},team-*,deep/**',
        [`${SERVER}.overrides.forced`]: 'by the ${team.owner}',
        'team.owner': `{cipher}${createCipher({ key: PASSWORD }).encrypt('server')}`,
        'encrypt.key': PASSWORD,
      });
    }, 120_000);

    it.each([...QUERIES, 'nested/dev', 'orders/dev/main', 'orders/dev/HEAD'])(
      'gives the same sources in the same order for %s',
      (query) => expectSameSources(servers, query),
    );

    it.each(['orders/none/main/site.conf', 'orders/eu,dev/v1/site.conf', 'orders/dev/site.conf?useDefaultLabel'])(
      'gives the same file for %s',
      async (path) => {
        const [java, ours] = await servers.ask(path);
        expect([ours.status, ours.text]).toEqual([200, java.text]);
      },
    );

    it('decrypts its own settings', async () => {
      const [java, ours] = (await servers.ask('orders/dev')).map(({ json }) => json.propertySources[0]);
      expect([ours, java]).toEqual([java, { name: 'overrides', source: { forced: 'by the server' } }]);
    });

    it('agrees on an unknown label, and each decrypts what the other encrypted', async () => {
      expect((await servers.ask('orders/dev/none')).map(({ status }) => status)).toEqual([404, 404]);
      await expectMutualDecryption(servers);
    });

    it('starts a Spring Boot client from ours', async () => {
      const local = folderWith({
        'application.yml': `spring.config.import: configserver:${servers.ours.url}\ntext: local`,
        'application-eu.yml': 'from: local\ncodes.404: local',
      });
      const client = await runSpringConfigClient(train, {
        'spring.application.name': 'orders',
        'spring.profiles.active': 'eu',
        'spring.cloud.config.label': 'main',
        'spring.config.location': `${local}/`,
      });
      const values = ['from', 'placeholder', 'version', 'secret', 'forced', 'text'].map(
        async (key) => (await call(`${client.url}/value/${key}`)).text,
      );
      expect(await Promise.all(values)).toEqual([
        'team-a/application-eu.yml',
        'team-a/application-eu.yml',
        '1.0',
        's3cr€t',
        'by the server',
        'two\nlines\n',
      ]);
    }, 120_000);

    it("is read and followed by Rollcall's client", async () => {
      const keys = Object.fromEntries(
        ['placeholder', 'version', 'secret', 'added'].map((key) => [key, { key, type: 'text' }]),
      );
      const client = new ConfigClient({
        uri: servers.java.url,
        name: 'orders',
        profiles: ['dev'],
        pollIntervalMs: 100,
        schema: (settings) => settings.read(keys),
      });
      defer(() => client.stop());
      expect(await client.start()).toEqual({ placeholder: 'team-a/orders-dev.yml', version: '1.0', secret: 's3cr€t' });
      const version = repository.commit({ 'orders.properties': 'added=later' });
      await eventually(() => expect([client.values.added, client.version]).toEqual(['later', version]));
    });
  });

  describe('on a composite of Vault and folders, with an RSA key', () => {
    let servers: Servers;
    beforeAll(async () => {
      const folder = folderWith({ ...FILES, 'application.yml': 'from: application.yml' });
      const keys = ['orders', 'billing', 'application'].flatMap((name) =>
        ['', ',dev', ',eu', ',default'].map((suffix) => name + suffix),
      );
      const vault = await runVault(Object.fromEntries(keys.map((key) => [key, { from: key, db: { ports: [1] } }])));
      servers = await both({
        'spring.profiles.active': 'composite',
        ...under(`${SERVER}.composite[0]`, { type: 'vault', host: '127.0.0.1', port: vault.port, 'kv-version': 2 }),
        ...under(`${SERVER}.composite[1]`, {
          type: 'native',
          'search-locations': `file:${folder},file:${folder}/shared,file:${folder}/{application}`,
        }),
        [`${SERVER}.vault.token`]: await vault.token({ period: '1h' }),
        'encrypt.key': RSA_KEY,
      });
    }, 120_000);

    it.each(QUERIES)('gives the same sources in the same order for %s', (query) => expectSameSources(servers, query));

    it("lets its own token win over a caller's stale one", async () => {
      const [java, ours] = await servers.ask('orders/dev', { headers: { 'x-config-token': 'stale' } });
      expect([ours.status, ours.json.propertySources[0]]).toEqual([200, java.json.propertySources[0]]);
    });

    it('gives the same public key, and each decrypts what the other encrypted', async () => {
      const [java, ours] = await servers.ask('key');
      expect(ours.text).toBe(java.text);
      await expectMutualDecryption(servers);
    });
  });

  const vaultAt = (port: number, values: Record<string, unknown>) =>
    under(`${SERVER}.vault`, { host: '127.0.0.1', port, order: 1, ...values });

  it.each([{}, { 'default-label': 'v1', 'profile-separator': '/' }])(
    "agrees on Vault's labels with %j",
    async (values) => {
      const keys = ['orders', 'billing', 'application'].flatMap((name) =>
        ['', ',dev', ',default,main', ',dev,main', ',eu,main', ',default,v1', ',dev,v1', ',dev,a/b'].map((rest) =>
          (name + rest).replaceAll(',', values['profile-separator'] ?? ','),
        ),
      );
      const vault = await runVault(Object.fromEntries(keys.map((key) => [key, { from: key }])));
      const servers = await both({
        'spring.profiles.active': 'vault',
        [`${SERVER}.default-label`]: 'unused',
        'encrypt.key': 'k',
        ...vaultAt(vault.port, { 'kv-version': 2, token: 'root', 'enable-label': true, ...values }),
      });
      for (const query of [
        'orders/default',
        'orders/dev,default',
        'orders,billing/dev,eu/main',
        'orders/dev/v1',
        'orders/dev/a(_)b',
      ])
        await expectSameSources(servers, query);
      expect(servers.ours.warnings).toEqual([]);
    },
    120_000,
  );

  it('agrees on git over SSH, a Vault signed in to by AppRole, and the keys of a JKS store', async () => {
    const key = sshKey('rsa', { format: 'PEM', passphrase: 'locked' });
    const [sshd, vault, location] = await Promise.all([
      runSshd([key]),
      runVault({ orders: { from: 'vault' } }),
      keyStore('JKS', [
        { alias: 'new', password: 'usual-secret' },
        { alias: 'old', password: 'usual-secret' },
        { alias: 'apart', password: 'other-secret' },
      ]),
    ]);
    const { roleId, secretId } = await vault.appRole();
    const repository = gitRepository(selfNamed('orders.yml'));
    const servers = await both({
      'spring.profiles.active': 'git,vault',
      ...under(`${SERVER}.git`, {
        uri: sshd.uriOf(repository.path),
        order: 2,
        'ignore-local-ssh-settings': true,
        'private-key': key.privateKey,
        passphrase: 'locked',
        'host-key': sshd.hostKey.publicKey,
        'host-key-algorithm': sshd.hostKey.algorithm,
        'strict-host-key-checking': true,
      }),
      ...vaultAt(vault.port, {
        backend: 'old',
        authentication: 'APPROLE',
        'app-role.role-id': roleId,
        'app-role.secret-id': secretId,
      }),
      ...under('encrypt.key-store', {
        location: `file:${location}`,
        password: STORE_PASSWORD,
        alias: 'new',
        secret: 'usual-secret',
      }),
    });
    const marked = await call(`${servers.java.url}/encrypt`, {
      method: 'POST',
      body: '{key:old}s3cret',
      headers: { 'content-type': 'text/plain' },
    });
    repository.commit({ 'application.properties': `secret={cipher}${marked.text}` });
    const [java, ours] = (await servers.ask('orders/dev')).map(({ json }) =>
      json.propertySources.map(({ source }) => source),
    );
    expect([ours, java]).toEqual([java, [{ from: 'vault' }, { from: 'orders.yml' }, { secret: 's3cret' }]]);
    for (const marks of ['', '{key:old}', '{key:apart}{secret:other-secret}'])
      await expectMutualDecryption(servers, marks);
    expect(servers.ours.warnings).toEqual([]);
  }, 120_000);

  it('agrees on the default folder, a Vault signed in to from Kubernetes, and a PKCS #12 store', async () => {
    const [vault, location] = await Promise.all([
      runVault({ orders: { from: 'vault' } }),
      keyStore('PKCS12', [{ alias: 'only' }]),
    ]);
    const { role, path, jwt } = await vault.kubernetes();
    const cwd = folderWith({ ...selfNamed('config/orders.yml'), token: jwt });
    const settings = {
      'spring.profiles.active': 'native,vault',
      [`${SERVER}.native.order`]: 2,
      ...vaultAt(vault.port, {
        'kv-version': 2,
        authentication: 'KUBERNETES',
        ...under('kubernetes', { role, 'kubernetes-path': path, 'service-account-token-file': join(cwd, 'token') }),
      }),
      ...under('encrypt.key-store', {
        location: `file:${location}`,
        password: STORE_PASSWORD,
        alias: 'only',
        type: 'PKCS12',
      }),
    };
    const servers = await both(settings, { cwd });
    const [java, ours] = (await servers.ask('orders/dev')).map(({ json }) =>
      json.propertySources.map(({ source }) => source),
    );
    expect([ours, java]).toEqual([java, [{ from: 'vault' }, { from: 'config/orders.yml' }]]);
    await expectMutualDecryption(servers);
    expect(servers.ours.warnings).toEqual([]);
  }, 120_000);
});
