import { agreesOn, besideJava } from './differential/gateways';

const CREDENTIALS = { headers: { cookie: 'a=1', authorization: 'Bearer t', 'x-ignored': '1', 'x-kept': '1' } };

describe('beside Zuul', () => {
  const throughBoth = besideJava('', {
    peer: 'zuul',
    file: 'zuul.yml',
    readyPath: '/shop/api/orders/ready',
    // Zuul asks for gzip where the caller has not, and sends every reply in chunks.
    notCompared: /^(accept-encoding|content-length)$/,
    answer: ({ url }, response) =>
      response
        .writeHead(url?.endsWith('/fail') ? 500 : 200, { 'set-cookie': 'b=2', 'x-ignored': '2', 'x-kept': '2' })
        .end('answer'),
  });

  agreesOn(throughBoth, [
    ['/shop/api/orders/1?a=1&b=2'],
    ['/shop/api/orders'],
    ['/shop/api/orders/'],
    ['/shop/api/orders/fail'],
    ['/shop/api/orders/1', CREDENTIALS],
    ['/shop/api/orders/1', { method: 'POST', body: 'hello', headers: { 'content-type': 'application/octet-stream' } }],
    ['/shop/api/open/1', CREDENTIALS],
    ['/shop/api/plain'],
    ['/shop/api/plain/'],
    ['/shop/api/plain/a/b'],
    ['/shop/api/slash'],
    ['/shop/api/slash/a'],
    ['/shop/api/one'],
    ['/shop/api/one/'],
    ['/shop/api/one/a'],
    ['/shop/api/one/a/'],
    ['/shop/api/one/a/b'],
    ['/shop/api/located/a'],
    ['/shop/api/kept/a'],
    ['/shop/api/exact'],
    ['/shop/api/exact/'],
    ['/shop/api/orders/secret/1'],
    ['/shop/orders/1'],
    ['/api/orders/1'],
  ]);

  it.each([
    ['/shop/api/plain/a//b', '/base/a/b', '/base/a//b'],
    ['/shop/api/plain/a;v=1?b=%20+', '/base/a?b=%20%20', '/base/a;v=1?b=%20+'],
  ])('differs on purpose for %s', async (path, java, ours) => {
    expect((await throughBoth(path)).map(({ received }) => received[0]?.url)).toEqual([java, ours]);
  });
});
