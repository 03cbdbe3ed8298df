import type { RequestListener } from 'node:http';
import { text } from 'node:stream/consumers';
import { runInRequestScope } from '@rollcall/breaker';
import { fixedDiscovery, instanceAt } from '@rollcall/testing/fixtures';
import { freePort, serve } from '@rollcall/testing/sockets';
import { deferred } from '@rollcall/testing/time';
import axios, { type CreateAxiosDefaults } from 'axios';
import { loadBalance } from '.';

const echo: RequestListener = ({ url, headers, socket }, response) =>
  response.end(JSON.stringify({ url, headers, port: socket.localPort }));
const portOf = async (listener: RequestListener) => (await serve(listener)).port;
const over = (ports: number[], defaults?: CreateAxiosDefaults) =>
  loadBalance(axios.create(defaults), fixedDiscovery(...ports.map((port) => instanceAt('payment-service', port))));

it("takes turns, keeps the instance's defaults and interceptors, and shows callers the service's name", async () => {
  const ports = [await portOf(echo), await portOf(echo)];
  const proxy = { protocol: 'http', host: '127.0.0.1', port: await freePort() };
  const http = over(ports, { baseURL: 'http://payment-service/api', params: { v: 1 }, proxy });
  http.interceptors.request.use((config) => (config.headers.set('x-own', 'yes'), config));
  const first = await runInRequestScope({ headers: { traceparent: 't' } }, () =>
    http.get('/x', { params: { q: 'a b' } }),
  );
  const second = await http.request(first.config);
  expect(first.data).toMatchObject({ url: '/api/x?v=1&q=a+b', headers: { 'x-own': 'yes', traceparent: 't' } });
  expect([first.data.port, second.data.port]).toEqual(ports);
});

it('retries a refused POST and a GET that gets 503, and not a POST that gets 503', async () => {
  const [good, busy] = [await portOf(echo), await portOf((_request, response) => response.writeHead(503).end())];
  expect((await over([await freePort(), good]).post('http://payment-service/', {})).data.port).toBe(good);
  expect((await over([busy, good]).get('http://payment-service/')).data.port).toBe(good);
  await expect(over([busy, good]).post('http://payment-service/', {})).rejects.toMatchObject({
    isAxiosError: true,
    response: { status: 503 },
    config: { url: 'http://payment-service/' },
  });
});

it('does not repeat a POST whose redirect could not be followed', async () => {
  const location = `http://127.0.0.1:${await freePort()}/`;
  const listener = jest.fn((_request, response) => response.writeHead(303, { location }).end());
  await expect(
    over([await portOf(listener), await portOf(listener)]).post('http://payment-service/', {}),
  ).rejects.toThrow('ECONNREFUSED');
  expect(listener).toHaveBeenCalledTimes(1);
});

it("keeps axios's own timeout and cancellation", async () => {
  const http = over([await portOf(() => undefined)]);
  await expect(http.get('http://payment-service/', { timeout: 30 })).rejects.toMatchObject({ code: 'ECONNABORTED' });
  await expect(http.get('http://payment-service/', { signal: AbortSignal.timeout(30) })).rejects.toMatchObject({
    code: 'ERR_CANCELED',
  });
});

it('leaves other URLs alone, and never looks a bare name up in DNS', async () => {
  const adapter = jest.fn(async (config) => ({ status: 200, headers: {}, data: config.url, config }));
  const http = over([1], { adapter });
  for (const url of ['http://payment-service:81/', 'https://api.test/', 'http://localhost/', 'http://[::1]/']) {
    expect((await http.get(url)).data).toBe(url);
  }
  await expect(http.get('http://unknown-service/')).rejects.toMatchObject({ code: 'NO_INSTANCE' });
  expect(adapter).toHaveBeenCalledTimes(4);
});

it('never sends in the clear what was asked for over https', async () => {
  const listener = jest.fn(echo);
  await expect(over([await portOf(listener)]).get('https://payment-service/')).rejects.toMatchObject({
    code: 'EPROTO',
  });
  expect(listener).not.toHaveBeenCalled();
});

it('does not put back a default that an interceptor has removed', async () => {
  const http = over([await portOf(echo)], { params: { key: 'secret' } });
  http.interceptors.request.use((config) => ({ ...config, params: { v: 1 } }));
  expect((await http.get('http://payment-service/x')).data.url).toBe('/x?v=1');
});

it.each(['http', 'fetch'])(
  'ends a streamed reply at an abort after the headers, with the %s adapter',
  async (adapter) => {
    const closed = deferred();
    const port = await portOf((_request, response) => response.on('close', closed.resolve).write('a'));
    const http = loadBalance(axios.create({ adapter }), fixedDiscovery(instanceAt('payment-service', port)), {
      balancer: () => ({ retry: { attemptTimeoutMs: 60_000 } }),
    });
    const controller = new AbortController();
    const { data } = await http.get('http://payment-service/', { responseType: 'stream', signal: controller.signal });
    const reading = text(data);
    controller.abort();
    await expect(reading).rejects.toThrow(/cancel|abort/);
    await closed.promise;
  },
);
