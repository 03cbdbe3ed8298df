import { agreesOn, besideJava } from './differential/gateways';
import { TRAINS } from './peers/java';

describe.each(TRAINS)('beside the servlet gateway of Spring Cloud %s', (train) => {
  const throughBoth = besideJava(train, {
    peer: 'servlet-gateway',
    file: 'servlet.yml',
    readyPath: '/shop/whole/ready',
    // Java's client offers HTTP/2 and gzip, and sends a body in chunks, with a charset added to its type.
    notCompared: /^(upgrade|http2-settings|accept-encoding|content-length)$/,
    answer: (_request, response) =>
      response.writeHead(200, { 'content-type': 'text/plain', 'content-length': 6, 'x-gone': '1' }).end('answer'),
  });

  agreesOn(throughBoth, [
    ['/shop/whole/a?x=1'],
    ['/whole/a'],
    ['/shop/strip/a/b', { headers: { cookie: 'a=1' } }],
    [
      '/shop/strip/a',
      { method: 'POST', body: 'hello', headers: { 'content-type': 'application/octet-stream;charset=UTF-8' } },
    ],
    ['/shop/pay/42'],
    ['/shop/pay/42/'],
    ['/shop/pay/42', { method: 'DELETE' }],
    ['/shop/stock/a/b', { headers: { 'x-id': '12' } }],
    ['/shop/stock/a/b', { headers: { 'x-id': 'x' } }],
    ['/shop/long'],
    ['/shop/host'],
    ['/shop/redirect'],
    ['/shop/mapped/a'],
  ]);
});
