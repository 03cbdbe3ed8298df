import { generateKeyPairSync } from 'node:crypto';
import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { AccessControl } from '@rollcall/core';
import { parseServedFile } from '@rollcall/settings/formats';
import { folderWith } from '@rollcall/testing/files';
import { recordingLogger } from '@rollcall/testing/fixtures';
import fc from 'fast-check';
import { selfNamed, serveConfig } from '../../testing/config';
import { createCipher, DirectoryRepository } from '..';

async function serving(files: Record<string, string | Buffer>, options = {}, locations = ['']) {
  const folder = folderWith(files);
  const repository = new DirectoryRepository({ locations: locations.map((location) => join(folder, location)) });
  return { folder, ...(await serveConfig(repository, options)) };
}

const post = (body: string, type = 'text/plain', headers = {}) => ({
  method: 'POST',
  body,
  headers: { 'content-type': type, ...headers },
});

describe('the environment', () => {
  it("has Spring's order: profile, then location, then name, then format", async () => {
    const order = [
      'orders-eu.yml',
      'application-eu.yml',
      'team/application-dev.yml',
      'orders-dev.yml',
      'application-dev.yml',
      'v2/orders.yml',
      'team/application.yml',
      'orders.properties',
      'orders.yml',
      'orders.yaml',
      'application.yml',
    ];
    const { values } = await serving(
      selfNamed(...order, 'billing.yml', 'orders-us.yml'),
      { overrides: { from: 'overrides' } },
      ['', 'team'],
    );
    expect(await values('/orders/dev,eu/v2')).toEqual(['overrides', ...order]);
  });

  it('follows documents, groups and imports', async () => {
    const { values } = await serving({
      'orders.yml':
        'from: first\nspring.profiles.group.dev: debug\nspring.config.import: [db.yml, "optional:none.yml", "vault://"]\n---\nspring.profiles: dev\nfrom: old\n---\nspring.config.activate.on-profile: "!dev"\nfrom: other',
      ...selfNamed('db.yml', 'orders-debug.yml'),
    });
    expect(await values('/orders/dev')).toEqual(['orders-debug.yml', 'old', 'db.yml', 'first']);
  });

  it('keeps types and digits, leaves placeholders, and gives origins on request', async () => {
    const { get } = await serving({
      'a.yml': 'v: 1.0\nid: 12345678901234567890\nok: yes\ny: n\nq: "1"\nl: [0x10]\np: ${v}\n__proto__: x',
    });
    expect((await get('/a/default')).text).toContain(
      '{"v":1.0,"id":12345678901234567890,"ok":true,"y":"n","q":"1","l[0]":16,"p":"${v}","__proto__":"x"}',
    );
    const accept = 'application/vnd.spring-cloud.config-server.v2+json';
    const reply = await get('/a/default', { headers: { accept } });
    expect(reply.headers['content-type']).toBe(accept);
    expect(reply.json).toMatchObject({
      name: 'a',
      profiles: ['default'],
      label: null,
      propertySources: [{ source: { ok: { value: true, origin: '3:5' } } }],
    });
  });

  it('names the file and line of a mistake, for that app alone', async () => {
    const { get } = await serving({
      'broken.yml': 'a: 1\npassword: "hunter2\nb: [',
      'importer.yml': 'spring.config.import: ../x.yml',
    });
    expect(await get('/broken/dev')).toMatchObject({
      status: 500,
      text: expect.stringMatching(/^(?!.*hunter2).*broken\.yml:\d/),
    });
    expect((await get('/importer/dev')).json.message).toMatch(/importer\.yml:1: .*not in the repository/);
    expect((await get('/other/dev')).json.propertySources).toEqual([]);
  });

  it('is 404 when empty if so set, and 503 when the folder has gone', async () => {
    const { get, folder, repository } = await serving(selfNamed('a.yml'), { acceptEmpty: false, prefix: '/config' });
    expect(
      await Promise.all(['/config/a/x', '/config/b/x', '/a/x'].map(async (path) => (await get(path)).status)),
    ).toEqual([200, 404, 404]);
    rmSync(folder, { recursive: true });
    expect([(await get('/config/a/x')).status, await repository.health()]).toMatchObject([503, [{ state: 'down' }]]);
  });
});

describe('renderings', () => {
  const files = {
    'application.yml':
      'host: shared\nlist: [a, b]\nurl: http://${host}:${port}/${none}${PATH}${none:d}\\${host}\ncodes: { 404: gone }',
    'order-service.yml':
      'host: own\nport: 80\nlist: [c]\nhost.name: "no"\n---\nspring.config.activate.on-profile: dev\nratio: 1.0',
  };

  it("merge the sources, and resolve placeholders without the server's environment", async () => {
    const { get } = await serving(files);
    const url = 'http://own:80/${none}${PATH}d${host}';
    expect((await get('/order-service-dev.json')).json).toEqual({
      host: 'own',
      'host.name': 'no',
      port: 80,
      list: ['c'],
      url,
      codes: { 404: 'gone' },
      ratio: 1,
    });
    expect((await get('/master/order-service-dev.yaml')).text).toMatch(
      /^host.name: "no"$[^]*^list:\n {2}- c\nratio: 1.0\n$/m,
    );
    expect((await get('/order-service-dev.properties?resolvePlaceholders=false')).text).toContain(
      'url: http://${host}:',
    );
  });

  it('read back as the same text', async () => {
    const special = fc.constantFrom(
      '\n',
      '\r',
      '\\',
      ' ',
      '\t',
      '#',
      ':',
      '"',
      "'",
      'é',
      'no',
      '1',
      '- ',
      '*',
      '=',
      '${',
    );
    await fc.assert(
      fc.asyncProperty(fc.array(fc.string({ unit: special }), { minLength: 1, maxLength: 20 }), async (texts) => {
        const overrides = Object.fromEntries(texts.map((text, index) => [`key${index}`, text]));
        const { get } = await serving({}, { overrides });
        for (const name of ['a-b.yml', 'a-b.properties']) {
          const [properties] = parseServedFile((await get(`/${name}?resolvePlaceholders=false`)).bytes, name);
          expect(properties.map(({ text, literal }) => (literal ? { literal } : text))).toEqual(texts);
        }
      }),
      { numRuns: 20 },
    );
  });
});

describe('plain files', () => {
  const image = Buffer.from([0x89, 0, 0xff, 0x24, 0x7b]);
  const files = {
    'a.yml': 'port: 80',
    'conf/nginx.conf': 'listen ${port} $host',
    'conf/nginx-dev.conf': 'dev',
    'logo.png': image,
  };

  it('come by profile, resolved or as they are', async () => {
    const { get } = await serving(files);
    expect((await get('/a/prod/main/conf/nginx.conf')).text).toBe('listen 80 $host');
    expect((await get('/a/prod,dev/conf/nginx.conf?useDefaultLabel')).text).toBe('dev');
    expect(
      (await get('/a/prod/main/conf/nginx.conf', { headers: { accept: 'application/octet-stream' } })).text,
    ).toContain('${port}');
    expect((await get('/a/prod/main/conf')).status).toBe(404);
    const { bytes, headers } = await get('/a/prod/main/logo.png');
    expect(bytes).toEqual(image);
    for (const known of [{ 'if-none-match': headers.etag }, { 'if-modified-since': headers['last-modified'] }]) {
      expect((await get('/a/prod/main/logo.png', { headers: known })).status).toBe(304);
    }
  });

  it('never come from outside, however the request is written', async () => {
    const { get, folder } = await serving(
      {
        'secret.yml': 'key: TOP',
        'application.yml': 'key: TOP',
        'root/.git/config': 'TOP',
        'root/real/a.txt': 'inside',
      },
      {},
      ['root', 'root/{application}', 'root/{profile}/*', 'root/{label}'],
    );
    for (const [link, target] of Object.entries({
      'out.yml': '../secret.yml',
      up: '..',
      git: '.git',
      in: 'real',
      loop: 'loop',
    })) {
      symlinkSync(target, join(folder, 'root', link));
    }
    expect((await get('/a/b/c/in/a.txt')).text).toBe('inside');
    const ups = [
      '..',
      '%2e%2e',
      '%252e%252e',
      '..%2f',
      '..%5c',
      '..(_)',
      '(_)',
      '.%00',
      '%c0%ae%c0%ae',
      'up',
      'out',
      'git',
      '.git',
      'loop',
      '*',
      encodeURIComponent(folder),
    ];
    for (const up of ups) {
      for (const path of [
        `/${up}/x`,
        `/${up}(_)secret/x`,
        `/x/${up}`,
        `/x/y/${up}`,
        `/${up}/x-y.yml`,
        `/${up}-y.json`,
        `/x/y/z/${up}/secret.yml`,
        `/x/y/${up}/config`,
        `/x/y/z/${up}/config`,
        `/x/y/z/${up}.yml`,
        `/x/y/${up}/secret.yml?useDefaultLabel`,
      ]) {
        const { status, text } = await get(path);
        expect({ path, isHandled: status < 500, text }).toMatchObject({
          isHandled: true,
          text: expect.not.stringContaining('TOP'),
        });
      }
    }
  });
});

describe('encryption', () => {
  const rsa = generateKeyPairSync('rsa', { modulusLength: 2_048 })
    .privateKey.export({ type: 'pkcs1', format: 'pem' })
    .toString();

  it.each([
    ['a password', { key: 'pässword' }],
    ['an RSA key', { key: rsa }],
    ['an RSA key on one line, OAEP and GCM', { key: rsa.replaceAll('\n', '\\n'), oaep: true, strong: true }],
  ])('goes both ways with %s, and hides what another key made', async (_name, options) => {
    const cipher = createCipher(options);
    const logger = recordingLogger();
    const foreign = createCipher({ ...options, salt: '00' }).encrypt('hunter2');
    const file = `good: '{cipher}{key:a}${cipher.encrypt('s3cr€t')}'\nbad: '{cipher}${foreign}'`;
    const { get } = await serving({ 'a.yml': file }, { cipher, logger, openDecrypt: true });
    expect((await get('/a/b')).json.propertySources[0].source).toEqual({ good: 's3cr€t', 'invalid.bad': '<n/a>' });
    expect(logger.lines).toMatchObject([{ level: 'warn', fields: { key: 'bad', origin: 'a.yml:2' } }]);
    const encrypted = (await get('/encrypt', post('a+b=\n'))).text;
    expect((await get('/decrypt/a/b', post(encrypted, 'application/x-www-form-urlencoded'))).text).toBe('a+b=\n');
    expect(cipher.decrypt((await get('/encrypt', post('p%40ss=', 'application/x-www-form-urlencoded'))).text)).toBe(
      'p@ss',
    );
    expect(await get('/decrypt', post(foreign))).toMatchObject({ status: 400, json: { status: 'INVALID' } });
    expect((await get('/encrypt', post('x'.repeat(300_000)))).status).toBe(413);
  });

  it('says when there is no key, and can leave values to the client', async () => {
    const { get, values } = await serving({ 'a.yml': "from: '{cipher}00'" }, { decrypt: false });
    expect(await get('/encrypt/status')).toMatchObject({ status: 404, json: { status: 'NO_KEY' } });
    expect(await values('/a/b')).toEqual(['{cipher}00']);
  });

  it('lets only an admin decrypt, and nobody on an open server unless told', async () => {
    const cipher = createCipher({ key: 'k' });
    const access = new AccessControl({
      tokens: [
        { token: 'reader', role: 'read' },
        { token: 'root', role: 'admin' },
      ],
    });
    const [open, guarded] = [await serving({}, { cipher }), await serving({}, { cipher, access, openDecrypt: true })];
    const decrypt = async ({ get }, token = '') =>
      (await get('/decrypt', post(cipher.encrypt('x'), 'text/plain', { authorization: `Bearer ${token}` }))).status;
    expect([
      await decrypt(open),
      await decrypt(guarded),
      await decrypt(guarded, 'reader'),
      await decrypt(guarded, 'root'),
    ]).toEqual([403, 401, 403, 200]);
    expect((await guarded.get('/a/b')).status).toBe(401);
  });
});
