import { currentRequestScope, requestScope } from '@rollcall/core/request-scope';
import { defer } from '@rollcall/testing/cleanup';
import { fixedDiscovery, instanceAt } from '@rollcall/testing/fixtures';
import { call, serve } from '@rollcall/testing/sockets';
import axios from 'axios';
import { controlsOf, createFetch, createHttpClient, get, loadBalance, TRACE_HEADERS } from '.';

const MARKER = 'x-rollcall-untrusted-version';
const STRANGER = { 'x-version': '2', [MARKER]: '2' };
const NO_HEADERS: (incoming) => object = () => ({});
const endpoints = { read: get('/') };
const part = (version: string, weight: number, share: number) => ({
  version,
  weight: String(weight),
  'rollcall.share': String(share),
});

function typed(options) {
  const client = createHttpClient({ endpoints, ...options });
  defer(() => controlsOf(client).close());
  return (headers) => client.read({ headers });
}

const CLIENTS = {
  'the typed client': (discovery, service, options) => typed({ discovery, service, ...options }),
  fetch(discovery, service, options) {
    const fetch = createFetch({ discovery, ...options });
    return async (headers) => (await fetch(`http://${service}/`, { headers })).json();
  },
  axios(discovery, service, options) {
    const instance = loadBalance(axios.create(), discovery, options);
    return async (headers) => (await instance.get(`http://${service}/`, { headers })).data;
  },
};

const answering = (answer: (headers) => unknown) =>
  serve((request, response) =>
    requestScope(request, response, async () =>
      response.setHeader('content-type', 'application/json').end(JSON.stringify(await answer(request.headers))),
    ),
  );

/** `orders` has one version, and calls `payments`, whose second version has that share. */
async function chain(clientOf, { share = 0, options = {}, headersFor = NO_HEADERS } = {}) {
  const discovery = fixedDiscovery();
  const payments = clientOf(discovery, 'payments', options);
  const [orders, old, canary] = await Promise.all([
    answering((incoming) => payments(headersFor(incoming))),
    ...['1', '2'].map((by) => answering((headers) => ({ by, asked: headers['x-version'], marker: headers[MARKER] }))),
  ]);
  discovery.set(
    instanceAt('orders', orders.port, { metadata: { version: '7' } }),
    instanceAt('payments', old.port, { metadata: part('1', 100 - share, 100 - share) }),
    instanceAt('payments', canary.port, { metadata: part('2', share, share) }),
  );
  return clientOf(discovery, 'orders', {});
}

describe.each(Object.entries(CLIENTS))('%s', (_name, clientOf) => {
  it('follows a split', async () => {
    const ask = await chain(clientOf, { share: 20 });
    let canaries = 0;
    for (let turn = 0; turn < 50; turn++) if ((await ask({})).by === '2') canaries++;
    expect(Math.abs(canaries - 10)).toBeLessThanOrEqual(2);
  });

  it('carries x-version past a service that has no such version', async () => {
    const ask = await chain(clientOf, { options: { propagate: ['x-tenant'] } });
    expect(await ask({ 'x-version': '2' })).toEqual({ by: '2', asked: '2' });
    expect(await ask({ 'x-version': '9' })).toEqual({ by: '1', asked: '9' });
  });

  it("lets the call's own header win, and carries nothing with an empty list", async () => {
    const own = await chain(clientOf, { headersFor: () => ({ 'X-Version': '1' }) });
    expect(await own({ 'x-version': '2' })).toEqual({ by: '1', asked: '1' });
    const closed = await chain(clientOf, { options: { propagate: [] } });
    expect(await closed({ 'x-version': '2' })).toEqual({ by: '1' });
  });

  it("drops a stranger's version, or keeps its marker where the code passes it on", async () => {
    expect(await (await chain(clientOf))(STRANGER)).toEqual({ by: '1' });
    for (const passing of [
      { options: { propagate: [...TRACE_HEADERS, 'x-version'] } },
      { headersFor: (incoming) => ({ 'X-Version': incoming['x-version'] }) },
    ])
      expect(await (await chain(clientOf, passing))(STRANGER)).toEqual({ by: '1', asked: '2', marker: '2' });
  });
});

it("keeps the marker with a stranger's version that an interceptor passes on", async () => {
  const passOn = ({ headers }) => void (headers['x-version'] = currentRequestScope()!.headers['x-version']);
  const ask = await chain(CLIENTS['the typed client'], { options: { interceptors: [passOn] } });
  expect(await ask(STRANGER)).toEqual({ by: '1', asked: '2', marker: '2' });
});

it('tells a fixed URL of no version', async () => {
  const { url } = await answering((headers) => [headers['x-version'] ?? 'none']);
  const [fetch, instance] = [
    createFetch({ discovery: fixedDiscovery() }),
    loadBalance(axios.create(), fixedDiscovery()),
  ];
  const client = typed({ url });
  const front = await answering(async () => [
    await client({}),
    await (await fetch(url)).json(),
    (await instance.get(url, { proxy: false })).data,
  ]);
  expect((await call(front.url, { headers: { 'x-version': '2' } })).json.flat()).toEqual(['none', 'none', 'none']);
});
