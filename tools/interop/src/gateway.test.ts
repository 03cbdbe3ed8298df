import type { Call } from '@rollcall/testing/sockets';
import { agreesOn, besideJava } from './differential/gateways';
import { TRAINS } from './peers/java';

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
  ['/slash/a'],
  ['/response'],
  ['/redirect?a=1'],
  ['/size', { method: 'POST', body: 'small' }],
  ['/size', { method: 'POST', body: 'too large' }],
  ['/fail'],
  ['/fail', { method: 'PUT', body: 'same' }],
  ['/fail', { method: 'POST', body: 'once' }],
];

describe.each(TRAINS)('beside the gateway of Spring Cloud %s', (train) => {
  const throughBoth = besideJava(train, {
    peer: 'spring-gateway',
    file: 'reactive.yml',
    readyPath: '/time',
    answer: ({ url }, response) => response.writeHead(url === '/fail' ? 500 : 200, UPSTREAM_HEADERS).end('answer'),
  });

  agreesOn(throughBoth, AGREED);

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
