// What the real servers do only seldom or only in later versions. The interop tests run the real ones.
import type { RequestListener, ServerResponse } from 'node:http';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Clock } from '@rollcall/core';
import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { recordingLogger } from '@rollcall/testing/fixtures';
import { freePort, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { Mirrors, type MirrorsOptions, Registry } from '..';

async function mirrorOf(options: MirrorsOptions, clock?: Clock) {
  const logger = recordingLogger();
  const registry = new Registry({ logger, clock });
  const mirrors = new Mirrors(registry, options);
  defer(() => mirrors.stop());
  await mirrors.start();
  const names = () => registry.read.applications().applications.map(({ name }) => name);
  return { registry, mirrors, logger, names, link: () => mirrors.links()[0] };
}

describe('Kubernetes', () => {
  const slice = (name: string, fields = {}) => ({
    metadata: { name, namespace: 'default', resourceVersion: '7', labels: { 'kubernetes.io/service-name': name } },
    ports: [{ port: 80 }],
    endpoints: [{ addresses: ['127.0.0.1'] }],
    ...fields,
  });
  const list = (items: object[], metadata = {}) =>
    JSON.stringify({ kind: 'EndpointSliceList', items, metadata: { resourceVersion: '5', ...metadata } });
  const event = (type: string, object: object) => `${JSON.stringify({ type, object })}\n`;
  const kubeconfigFor = (url: string, user = '{}', files = {}) => {
    const config = `current-context: a\ncontexts: [{ name: a, context: { cluster: a, user: a } }]
clusters: [{ name: a, cluster: { server: "${url}" } }]\nusers: [{ name: a, user: ${user} }]`;
    return join(folderWith({ config, ...files }), 'config');
  };

  /** Answers each request in turn, and then holds a watch open. */
  async function scripted(steps: ((response: ServerResponse) => unknown)[], user?: string) {
    const asked: { query: Record<string, string>; token?: string }[] = [];
    const { url } = await serve((request, response) => {
      const query = Object.fromEntries(new URL(request.url!, 'http://any').searchParams);
      (steps[asked.push({ query, token: request.headers.authorization }) - 1] ?? (() => response.flushHeaders()))(
        response,
      );
    });
    return { asked, ...(await mirrorOf({ kubernetes: { kubeconfig: kubeconfigFor(url, user) } })) };
  }

  it('goes on from a bookmark, and lists again when a watch or a page has expired', async () => {
    const { asked, names, logger } = await scripted([
      (response) => response.end(list([slice('a'), slice('b')])),
      (response) => response.end(event('BOOKMARK', { metadata: { resourceVersion: '9' } })),
      (response) => response.end(event('ERROR', { code: 410 })),
      (response) => response.end(list([slice('a')], { continue: 'next' })),
      (response) => response.writeHead(410).end(),
      (response) => response.end(list([slice('a')], { continue: 'next' })),
      (response) => response.end(list([slice('c')], { resourceVersion: '20' })),
    ]);
    await eventually(() => expect(asked).toHaveLength(8));
    const places = asked.map(({ query }) => query.resourceVersion ?? query.continue ?? 'list');
    expect(places).toEqual(['list', '5', '9', 'list', 'next', 'list', 'next', '20']);
    expect([names(), logger.said('warn')]).toEqual([['A', 'C'], []]);
  });

  it('takes no other answer for an empty list, and waits as long as a rate limit says', async () => {
    const { asked, names, link } = await scripted([
      (response) => response.end(list([slice('a')])),
      (response) => response.end(event('ERROR', { code: 410 })),
      (response) => response.end('{}'),
      (response) => response.writeHead(429, { 'retry-after': '60' }).end('{"message":"Too many requests"}'),
    ]);
    await eventually(() => expect(link().lastError?.message).toContain('429: Too many requests'));
    await expect(eventually(() => expect(asked).toHaveLength(5), 1_500)).rejects.toThrow();
    expect([names(), link().state]).toEqual([['A'], 'down']);
  });

  it('does not guess among ports, and knows one that needs TLS', async () => {
    const ports = (...names: string[]) => ({ ports: names.map((name, index) => ({ name, port: 8000 + index })) });
    const { registry, names, logger } = await scripted([
      (response) => response.end(list([slice('a', ports('admin', 'metrics')), slice('b', ports('metrics', 'https'))])),
    ]);
    expect([names(), logger.said('warn')]).toEqual([['B'], [expect.stringMatching(/default\/a .*which port/)]]);
    expect(registry.read.application('b')!.instances).toMatchObject([
      { port: { enabled: false }, securePort: { number: 8001, enabled: true } },
    ]);
  });

  it("runs a kubeconfig's program for a token, and again only when that is refused", async () => {
    const script = 'console.log(JSON.stringify({ status: { token: process.env.NAME + process.pid } }))';
    const exec = { command: process.execPath, args: ['-e', script], env: [{ name: 'NAME', value: 'token-' }] };
    const listing = (response) => response.end(list([]));
    const { asked } = await scripted(
      [listing, (response) => response.writeHead(401).end(), listing],
      JSON.stringify({ exec }),
    );
    await eventually(() => expect(asked).toHaveLength(4));
    const [first, , second] = asked.map(({ token }) => token);
    expect(asked.map(({ token }) => token)).toEqual([first, first, second, second]);
    expect([first, second === first]).toEqual([expect.stringMatching(/^Bearer token-\d+$/), false]);
  });

  it.each([
    ['{ token: "hunter2', /not valid YAML at line \d/],
    ['{ auth-provider: { name: oidc } }', /auth-provider is not supported/],
    ['{ client-key: missing.pem }', /missing\.pem/],
  ])('does not start with the user %s', async (user, reason) => {
    const starting = mirrorOf({ kubernetes: { kubeconfig: kubeconfigFor('http://127.0.0.1:1', user) } });
    await expect(starting).rejects.toThrow(reason);
    await expect(starting).rejects.not.toThrow('hunter2');
  });
});

describe('Consul', () => {
  const entry = { Node: { Node: 'n', Address: '127.0.0.1' }, Service: { ID: 'a1', Port: 80 } };

  async function scripted(health: { index: number; body?: object[]; headers?: object }[]) {
    const indexes: (string | null)[] = [];
    const listener: RequestListener = (request, response) => {
      const { pathname, searchParams } = new URL(request.url!, 'http://any');
      const index = searchParams.get('index');
      if (pathname.endsWith('/services'))
        return index || response.writeHead(200, { 'x-consul-index': 1 }).end('{"consul":[],"a":[]}');
      const step = health[indexes.push(index) - 1];
      if (step)
        response
          .writeHead(200, { 'x-consul-index': step.index, ...step.headers })
          .end(JSON.stringify(step.body ?? [entry]));
    };
    return { indexes, ...(await mirrorOf({ consul: { url: (await serve(listener)).url } })) };
  }

  it('is off with only a token, and refuses other options without a URL', async () => {
    expect((await mirrorOf({ consul: { token: 'of-the-machine' } })).link()).toBeUndefined();
    expect(() => new Mirrors(new Registry(), { consul: { tags: ['public'] } })).toThrow('--consul');
    expect(() => new Mirrors(new Registry(), { consul: { url: 'ftp://consul' } })).toThrow('not valid');
  });

  it('starts afresh when an index goes back, and never blocks on 0', async () => {
    const { indexes } = await scripted([{ index: 50 }, { index: 3 }, { index: 0 }, { index: 4 }]);
    await eventually(() => expect(indexes).toEqual([null, '50', null, '1', '4']));
  });

  it('keeps its list when Consul says that rights have filtered an answer', async () => {
    const headers = { 'x-consul-results-filtered-by-acls': 'true' };
    const two = [entry, { ...entry, Service: { ID: 'a2', Port: 81 } }];
    const { registry, link } = await scripted([
      { index: 1, body: two },
      { index: 2, headers },
    ]);
    await eventually(() =>
      expect(link()).toMatchObject({ state: 'down', lastError: { message: expect.stringContaining('hides') } }),
    );
    expect(registry.read.count()).toBe(2);
  });
});

describe('a node that starts while its source is down', () => {
  const STORED = readFileSync(join(__dirname, '../../fixtures/mirrors-format-1.json'), 'utf8');

  async function startedOn(text: string, minutesLater = 1, tags: string[] = []) {
    const [port, file] = [await freePort(), join(folderWith(), 'mirrors')];
    writeFileSync(file, text.replace('8500', String(port)));
    const clock = { monotonicMs: () => performance.now(), wallMs: () => 1_798_900_000_000 + minutesLater * 60_000 };
    const options = { file, consul: { url: `http://127.0.0.1:${port}`, tags } };
    return { port, file, again: () => mirrorOf(options, clock), ...(await mirrorOf(options, clock)) };
  }

  it('has its last list from format 1, saves it again, and drops what the source no longer has', async () => {
    const { port, registry, mirrors, logger, again } = await startedOn(STORED);
    expect(logger.said('warn')).toContainEqual(expect.stringMatching(/^The list of Consul could not be copied/));
    expect(logger.said('info')).toContain('Restored the saved list of Consul');
    expect(registry.read.instance('orders', 'orders-1@node-1')).toMatchObject({
      securePort: { number: 3000, enabled: true },
      metadata: { version: '2.0.0', 'rollcall.source': 'consul' },
    });
    await mirrors.stop();
    const { names } = await again();
    expect(names()).toEqual(['ORDERS']);
    await serve(
      ({ url }, response) =>
        response.writeHead(200, { 'x-consul-index': 1 }).end(url!.includes('/health/') ? '[]' : '{"consul":[]}'),
      { port },
    );
    await eventually(() => expect(names()).toEqual([]));
  }, 60_000);

  it('uses no list that is old, for other settings or of a later format, and leaves the last alone', async () => {
    const later = STORED.replace('"rollcallMirrors":1', '"rollcallMirrors":2');
    const nodes = await Promise.all([startedOn(STORED, 16), startedOn(STORED, 1, ['public']), startedOn(later)]);
    expect(nodes.flatMap(({ names }) => names())).toEqual([]);
    await nodes[2].mirrors.stop();
    expect(readFileSync(nodes[2].file, 'utf8')).toContain('"rollcallMirrors":2');
  });
});
