import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { call, type Call, rollcall, ROOT, serve } from '@rollcall/testing';
import { runSpringGateway, TRAINS } from './peers/java';

jest.setTimeout(120_000);

const FILE = join(ROOT, 'tools/interop/gateway-routes.yml');
/** Those about one connection, and the differences that docs/routes.md lists. */
const NOT_COMPARED = /^(connection|date|transfer-encoding|forwarded|x-request-id)$/;
const UPSTREAM_HEADERS = {
  'x-twice': ['1', '2'],
  'x-secret': 'a=1&key=2',
  'x-set': '0',
  'x-gone': '1',
  location: 'http://inside:1/v2/x',
  'set-cookie': ['a=1', 'b=2'],
};

const AGREED: [string, Call?][] = [
  ['/strip/a/b/c?x=%20+&x=2'],
  ['/strip/a/b%2Fc/d;v=1/'],
  [
    '/strip/a/b',
    { method: 'POST', body: 'héllo', headers: { cookie: 'a=1', authorization: 'Bearer t', te: 'trailers' } },
  ],
  ['/strip/special'],
  ['/set/42?a=1'],
  ['/set/42', { method: 'DELETE' }],
  ['/set/42/more'],
  ['/rewrite/a/b?keep=1&drop=2&swap=old'],
  ['/rewrite'],
  ['/any', { headers: { host: 'acme.shop.test' } }],
  ['/any', { headers: { host: 'a.b.shop.test' } }],
  ['/any', { headers: { 'x-id': '12', 'x-drop': '1' } }],
  ['/any', { headers: { 'x-id': '1234' } }],
  ['/any?color=green', { headers: { cookie: 'kind=chip' } }],
  ['/any?color=green'],
  ['/time'],
  ['/response'],
  ['/redirect?a=1'],
  ['/size', { method: 'POST', body: 'small' }],
  ['/size', { method: 'POST', body: 'too large' }],
  ['/fail'],
  ['/fail', { method: 'PUT', body: 'same' }],
  ['/fail', { method: 'POST', body: 'once' }],
];

const comparable = (headers: object) =>
  Object.fromEntries(
    Object.entries(headers).filter(
      ([name, value]) => !NOT_COMPARED.test(name) && !(name === 'content-length' && value === '0'),
    ),
  );

describe.each(TRAINS)('beside the gateway of Spring Cloud %s', (train) => {
  let urls: string[];
  let received: { url?: string; headers: object }[] = [];

  beforeAll(async () => {
    const upstream = await serve(async (request, response) => {
      const { method, url, headers } = request;
      received.push({ method, url, headers: comparable(headers), body: await text(request) });
      response.writeHead(url === '/fail' ? 500 : 200, UPSTREAM_HEADERS).end('answer');
    });
    const ours = rollcall(
      ['gateway', '--port=0', '--admin-port=0', '--config', FILE, '--eureka.client.enabled=false'],
      { env: { UPSTREAM: upstream.url } },
    );
    urls = [(await runSpringGateway(train, FILE, upstream.url)).url, await ours.listening('gateway')];
  });

  async function throughBoth(path: string, options: Call = {}) {
    const outcomes = [];
    for (const url of urls) {
      received = [];
      const { status, headers, text } = await call(url + path, {
        ...options,
        // Reactor Netty makes up the last two where a caller leaves them out.
        headers: { host: 'front.test', accept: '*/*', 'user-agent': 'test', ...options.headers },
      });
      // A gateway's own error page is its own affair.
      const isOwnError = received.length === 0 && status >= 400;
      outcomes.push({ received, status, ...(!isOwnError && { text, headers: comparable(headers) }) });
    }
    return outcomes;
  }

  it.each(AGREED.map(([path, options]) => [path, options ?? {}] as const))(
    'sends the same upstream, and gives the same answer, for %s %j',
    async (path, options) => {
      const [java, ours] = await throughBoth(path, options);
      expect(ours).toEqual(java);
    },
  );

  it("adds its own hop to a trusted proxy's, where 2025.0 repeats the proxy's", async () => {
    const headers = { 'x-forwarded-for': '10.0.0.1', 'x-forwarded-proto': 'https' };
    const [java, ours] = (await throughBoth('/strip/a/b', { headers })).map(({ received }) => received[0].headers);
    expect(ours).toMatchObject({ 'x-forwarded-for': '10.0.0.1,127.0.0.1', 'x-forwarded-proto': 'https,http' });
    const repeated = {
      'x-forwarded-for': '10.0.0.1,10.0.0.1',
      'x-forwarded-proto': 'https,https',
      'x-forwarded-port': '443',
    };
    expect(java).toEqual({ ...ours, ...(train.startsWith('2025.0') && repeated) });
  });

  it.each([
    ['/strip/a/b//c', '/b/c', '/b//c'],
    ['/strip/a/b/../c', '/b/../c', undefined],
  ])('differs on purpose for %s', async (path, java, ours) => {
    expect((await throughBoth(path)).map(({ received }) => received[0]?.url)).toEqual([java, ours]);
  });
});
