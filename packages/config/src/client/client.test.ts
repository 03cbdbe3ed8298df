import { AccessControl } from '@rollcall/core';
import { loadSettings } from '@rollcall/settings';
import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { fixedDiscovery, instanceAt, recordingLogger } from '@rollcall/testing/fixtures';
import { freePort, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { z } from 'zod';
import { serveConfig, writeFiles } from '../../testing/config';
import { ConfigClient, createCipher, DirectoryRepository, loadLiveSettings } from '..';

const schema = z.object({ orders: z.object({ limit: z.number().max(100) }) });
const QUICK = { initialIntervalMs: 5, maxIntervalMs: 20 };

async function serving(files: Record<string, string>, options = {}) {
  const folder = folderWith(files);
  const server = await serveConfig(new DirectoryRepository({ locations: [folder] }), options);
  return { ...server, edit: (changes) => writeFiles(folder, changes) };
}

function clientOf(options: object) {
  const client = new ConfigClient({ name: 'orders', schema, pollIntervalMs: 10, ...options });
  defer(() => client.stop());
  return client;
}

describe('ConfigClient', () => {
  it('waits for a hung server once, and not before every read', async () => {
    let asked = 0;
    const hung = await serve(() => void asked++);
    const { url, edit } = await serving({ 'orders.yml': 'orders.limit: 1' });
    const client = clientOf({ uri: [hung.url, url], timeoutMs: 1_000 });
    await client.start();
    edit({ 'orders.yml': 'orders.limit: 2' });
    await eventually(() => expect(client.values.orders.limit).toBe(2));
    expect(asked).toBe(1);
  });

  it('takes several servers in one import, as text with commas', async () => {
    const { url } = await serving({ 'orders.yml': 'orders.limit: 1' });
    const args = [`--spring.config.import=configserver:http://127.0.0.1:${await freePort()},${url}`];
    const { settings } = await loadLiveSettings({ name: 'orders', cwd: folderWith(), env: {}, args });
    expect(settings.read({ limit: { key: 'orders.limit', type: 'integer', about: '' } })).toEqual({ limit: 1 });
  });

  it('gives an empty value the shape that its schema takes', async () => {
    const { url } = await serving({ 'orders.yml': "tags: []\nname: ''\nlimit: ~\nrows: [{ ids: [] }]\nport: ''" });
    const list = z.array(z.string());
    const shape = {
      tags: list,
      name: z.string(),
      limit: z.number().nullable(),
      rows: z.array(z.object({ ids: list })),
    };
    const values = await clientOf({ uri: url, schema: z.object(shape) }).start();
    expect(values).toEqual({ tags: [], name: '', limit: null, rows: [{ ids: [] }] });
    await expect(clientOf({ uri: url, schema: z.object({ port: z.number() }) }).start()).rejects.toThrow('port: ');
  });

  it('fails on a placeholder that cannot be resolved only if the schema uses its key', async () => {
    const { url } = await serving({ 'orders.yml': 'orders.limit: 1\nother: ${other:x}' });
    expect(await clientOf({ uri: url }).start()).toEqual({ orders: { limit: 1 } });
    for (const other of [z.string().toUpperCase(), z.coerce.number()])
      await expect(clientOf({ uri: url, schema: z.object({ other }) }).start()).rejects.toThrow('refers to itself');
  });

  it('reports changes, and keeps the last good values through a bad one and an outage', async () => {
    const { url, edit, close } = await serving({ 'orders.yml': 'orders.limit: 1' });
    const logger = recordingLogger();
    const client = clientOf({ uri: [`127.0.0.1:${await freePort()}`, url], logger });
    const story: unknown[] = [];
    client.on('change', ({ values, previous }) => story.push([previous.orders.limit, values.orders.limit]));
    client.on('refused', ({ error }) => story.push(error.message));
    expect(await client.start()).toEqual({ orders: { limit: 1 } });
    edit({ 'application-default.yml': 'orders.limit: 101' });
    await eventually(() => expect(story.at(-1)).toContain('orders.limit: Too big'));
    expect(client.values.orders.limit).toBe(1);
    edit({ 'orders-default.yml': 'orders.limit: 2' });
    await eventually(() => expect(story.at(-1)).toEqual([1, 2]));
    await close();
    await eventually(() => expect(logger.said('warn').join()).toContain('No settings came'));
    expect([client.values.orders.limit, story.length]).toEqual([2, 2]);
  });

  it('retries at the start and then fails, or starts empty and catches up', async () => {
    let requests = 0;
    const broken = await serve((_request, response) => response.writeHead(503).end(`{"message":"Try ${++requests}."}`));
    const uri = broken.url.replace('//', '//ops:hunter2@');
    await expect(clientOf({ uri, retry: QUICK }).start()).rejects.toMatchObject({
      code: 'CONFIG_UNAVAILABLE',
      message: `No settings came from ${broken.url} (it answered 503: Try 6); check the config server.`,
    });

    const patient = clientOf({ uri, failFast: false, schema: schema.partial() });
    expect(await patient.start()).toEqual({});
    await broken.close();
    await serving({ 'orders.yml': 'orders.limit: 1' }, { port: broken.port });
    await eventually(() => expect(patient.values).toEqual({ orders: { limit: 1 } }));
  });

  it('finds its server in a registry, reads by key, and decrypts for itself', async () => {
    const cipher = createCipher({ key: 'k' });
    const access = new AccessControl({ user: { name: 'user', password: 'p' } });
    const file = `version: 1.10\nsecret: '{cipher}${cipher.encrypt('s')}'\nboth: \${version}-\${secret}`;
    const { port } = await serving(
      { 'orders-dev.yml': file, 'orders-bad.yml': '\nsize: many' },
      { access, prefix: '/config', decrypt: false },
    );
    const discovery = fixedDiscovery();
    const read = (settings) =>
      settings.read({ both: { key: 'both', type: 'text' }, size: { key: 'size', type: 'integer' } });
    const options = { discovery, cipher, schema: read, retry: { ...QUICK, maxAttempts: 1_000 } };
    const starting = clientOf({ ...options, profiles: ['dev'] }).start();
    discovery.set(instanceAt('configserver', port, { metadata: { configPath: '/config', password: 'p' } }));
    expect(await starting).toEqual({ both: '1.10-s' });
    await expect(clientOf({ ...options, profiles: ['bad'] }).start()).rejects.toThrow(
      /orders-bad\.yml:2: size is "many"/,
    );
  });
});

describe('spring.config.import=configserver:', () => {
  const KEYS = Object.fromEntries(['a', 'b', 'c', 'd'].map((key) => [key, { key, type: 'text', about: '' } as const]));
  const all = (keys: string, value: string) => [...keys].map((key) => `${key}: ${value}\n`).join('');
  const load = (files: Record<string, string>, args: string[] = []) => {
    const cwd = folderWith(files);
    return {
      cwd,
      live: loadLiveSettings({ cwd, env: {}, args: ['--rollcall.config.poll-interval=10', ...args], name: 'orders' }),
    };
  };

  it('ranks remote and local files as Spring does', async () => {
    const { url } = await serving({ 'orders.yml': all('abc', 'remote'), 'orders-dev.yml': all('a', 'remote-dev') });
    const files = {
      'application.yml': `spring.config.import: configserver:${url}\n${all('abcd', 'local')}`,
      'application-dev.yml': all('ab', 'local-dev'),
    };
    const { settings } = await load(files, ['--spring.profiles.active=dev']).live;
    expect(settings.read(KEYS)).toEqual({ a: 'remote-dev', b: 'local-dev', c: 'remote', d: 'local' });
  });

  it('is implied by the URI of an older bootstrap file', async () => {
    const { url } = await serving({ 'billing.yml': 'a: remote' });
    const files = {
      'bootstrap.yml': `spring.application.name: billing\nspring.cloud.config.uri: ${url}`,
      'application.yml': 'a: local',
    };
    expect((await load(files).live).settings.read(KEYS)).toEqual({ a: 'remote' });
  });

  it('must be answered unless it is optional or switched off', async () => {
    const location = `configserver:127.0.0.1:${await freePort()}?max-attempts=2&initial-interval=1`;
    const optional = { 'application.yml': `spring.config.import: optional:${location}\na: local` };
    await expect(load({ 'application.yml': `spring.config.import: ${location}` }).live).rejects.toThrow(
      'No settings came',
    );
    await expect(load(optional, ['--spring.cloud.config.fail-fast=true']).live).rejects.toThrow('No settings came');
    await load({ 'application.yml': `spring.config.import: ${location}\nspring.cloud.config.enabled: false` }).live;
    const { cwd, live } = load(optional);
    expect((await live).settings.read(KEYS)).toEqual({ a: 'local' });
    expect(() => loadSettings({ cwd, args: [] })).toThrow('loadLiveSettings');
  });

  it('follows the server and the files, and goes on from the last settings that were taken', async () => {
    const server = await serving({ 'orders.yml': 'a: one' });
    const importing = `spring.config.import: configserver:${server.url}\n`;
    const { cwd, live } = load({ 'application.yml': importing });
    const stopping = new AbortController();
    defer(() => stopping.abort());
    const story: unknown[] = [];
    void (await live).follow({
      apply: (changed) => void story.push(changed.read(KEYS)),
      onRefused: (error) => story.push(String(error)),
      signal: stopping.signal,
    });
    const next = (expected: unknown) => eventually(() => expect(story.at(-1)).toEqual(expected));

    server.edit({ 'orders-default.yml': 'a: ${d}' });
    await next(expect.stringContaining('which is not set'));
    writeFiles(cwd, { 'application.yml': `${importing}b: edited` });
    await next({ a: 'one', b: 'edited' });
    writeFiles(cwd, { 'application.yml': `${importing}d: given` });
    await next({ a: 'given', d: 'given' });
    server.edit({ 'orders.yml': null, 'orders-default.yml': null });
    await next(expect.stringContaining('no longer has any settings'));
  });
});
