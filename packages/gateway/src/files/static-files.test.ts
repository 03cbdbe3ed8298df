import { readdirSync, readlinkSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadSettings } from '@rollcall/settings';
import { orUndefined } from '@rollcall/core/errors';
import { folderWith } from '@rollcall/testing/files';
import { call, echo } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { gatewayTo } from '../../testing/gateway';
import { gatewayRulesFrom } from '..';

const FILES = {
  'static/index.html': 'home',
  'static/app ü%.js': '0123456789',
  'static/empty.txt': '',
  'static/admin/index.html': 'admin',
  'static/orders/a': 'shadowed',
  'static/.env': 'secret',
  'static/.git/config': 'secret',
  'static/application-prod.yml': 'secret',
  'public/logo.svg': '<svg/>',
  'META-INF/resources/webjars/angular/1.8.3/angular.js': 'angular',
  'key.pem': 'secret',
};

async function gatewayBeside(yaml = 'a: 1') {
  const folder = folderWith({ ...FILES, 'application.yml': yaml });
  for (const [name, target] of Object.entries({ out: '../key.pem', up: '..', git: '.git/config', alias: 'index.html' }))
    symlinkSync(target, join(folder, 'static', name));
  return gatewayTo(
    echo,
    gatewayRulesFrom(loadSettings({ config: join(folder, 'application.yml'), args: [], env: {} })),
  );
}

it('serves the folders beside the settings, where no route takes the path', async () => {
  const { url } = await gatewayBeside();
  const texts = [
    '/',
    '/alias',
    '/admin/',
    '/empty.txt',
    '/logo.svg',
    '/webjars/angular/angular.js',
    '/webjars/angular/1.8.3/angular.js',
  ];
  expect(await Promise.all(texts.map(async (path) => (await call(url + path)).text))).toEqual([
    'home',
    'home',
    'admin',
    '',
    '<svg/>',
    'angular',
    'angular',
  ]);
  expect((await call(`${url}/orders/a`)).json.url).toBe('/a');
  expect((await call(`${url}//admin?a=1`)).headers.location).toBe('/admin/?a=1');
  expect([
    (await call(url, { method: 'POST' })).status,
    (await call(`${url}/none`, { headers: { accept: 'text/html' } })).status,
  ]).toEqual([404, 404]);
});

it('keeps to ranges and conditions', async () => {
  const file = `${(await gatewayBeside()).url}/app%20%C3%BC%25.js`;
  const { headers } = await call(file, { method: 'HEAD' });
  expect(headers).toMatchObject({
    'content-type': 'text/javascript; charset=utf-8',
    'content-length': '10',
    'cache-control': 'no-cache',
  });
  const all = [
    { range: 'bytes=2-4' },
    { range: 'bytes=-2' },
    { range: 'bytes=2-4', 'if-range': '"old"' },
    { 'if-none-match': headers.etag },
  ];
  const replies = await Promise.all(all.map((own) => call(file, { headers: own })));
  expect(replies.map(({ status, text }) => [status, text])).toEqual([
    [206, '234'],
    [206, '89'],
    [200, '0123456789'],
    [304, ''],
  ]);
  expect(await call(file, { headers: { range: 'bytes=20-' } })).toMatchObject({
    status: 416,
    headers: { 'content-range': 'bytes */10' },
  });
});

it('serves no dotfile, no settings, and nothing outside', async () => {
  const { url } = await gatewayBeside('rollcall.gateway.static.fallback: index.html');
  const paths = [
    '/.env',
    '/%2eenv',
    '/.git/config',
    '/git',
    '/out',
    '/up/key.pem',
    '/up/application.yml',
    '/application-prod.yml',
    '/../key.pem',
    '/..%2fkey.pem',
    '/%2e%2e%5ckey.pem',
    '/index.html%00',
    '/webjars/..%2f..%2f/key.pem',
    `/${'a'.repeat(5_000)}`,
  ];
  const statuses = await Promise.all(paths.map(async (path) => [path, (await call(url + path)).status]));
  expect(statuses.filter(([, status]) => status !== 404 && status !== 400)).toEqual([]);
});

it('gives the fallback page only to a browser that navigates, behind the guards', async () => {
  const { url } = await gatewayBeside(
    'rollcall.gateway: { static.fallback: index.html, api-keys: { paths: [/admin/**], keys: [{ key: k }] } }',
  );
  expect((await call(`${url}/cart/7`, { headers: { accept: 'text/html' } })).text).toBe('home');
  const statuses = ['/cart/7', '/admin/', '/%61dmin/index.html', '/;a/admin/'].map(
    async (path) => (await call(url + path)).status,
  );
  expect(await Promise.all(statuses)).toEqual([404, 401, 401, 401]);
  expect((await call(`${url}/admin/`, { headers: { 'x-api-key': 'k' } })).headers['cache-control']).toBe(
    'private, no-cache',
  );
});

it.each([
  ['rollcall.gateway.static.enabled: false', [404, 404]],
  ['rollcall.gateway.static.folders: public', [404, 200]],
  ['spring.web.resources.static-locations: classpath:/public/,classpath:/none/', [404, 200]],
  ['rollcall.gateway.ignored-patterns: /*.svg', [200, 404]],
])('heeds %s', async (yaml, statuses) => {
  const { url } = await gatewayBeside(yaml);
  expect([(await call(url)).status, (await call(`${url}/logo.svg`)).status]).toEqual(statuses);
});

it.each([
  ['folders: .', 'holds the settings'],
  ['folders: static/up', 'holds the settings'],
  ['folders: none', 'there is no folder'],
  ['fallback: none.html', 'is in none of the folders'],
])('refuses %s', async (setting, message) => {
  await expect(gatewayBeside(`rollcall.gateway.static.${setting}`)).rejects.toThrow(message);
});

it("keeps to a guard on a folder's page", async () => {
  const { url } = await gatewayBeside('rollcall.gateway.api-keys: { paths: [/admin/*.html], keys: [{ key: k }] }');
  expect((await call(`${url}/admin/`)).status).toBe(401);
});

it('tells releases of one size and date apart, and closes a file whose body a filter has replaced', async () => {
  const folder = folderWith();
  const release = (text: string) => (writeFileSync(join(folder, 'a.js'), text), utimesSync(join(folder, 'a.js'), 1, 1));
  const run = (context) => void (context.request.query && (context.response.body = 'other'));
  const { url } = await gatewayTo(echo, {
    staticFiles: { folders: [folder] },
    filters: [{ name: 'swap', type: 'post', run }],
  });
  release('1');
  const { etag } = (await call(`${url}/a.js`)).headers;
  release('2');
  expect([
    (await call(`${url}/a.js`, { headers: { 'if-none-match': etag } })).text,
    (await call(`${url}/a.js?swap`)).text,
  ]).toEqual(['2', 'other']);
  const opened = () => readdirSync('/dev/fd').map((number) => orUndefined(() => readlinkSync(`/dev/fd/${number}`)));
  await eventually(() => expect(opened()).not.toContain(join(folder, 'a.js')));
});
