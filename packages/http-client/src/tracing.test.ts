import { context, propagation, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { W3CTraceContextPropagator } from '@opentelemetry/core';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { discoveryServerList, LoadBalancer } from '@rollcall/balancer';
import { runInRequestScope } from '@rollcall/core';
import { fixedDiscovery, instanceAt } from '@rollcall/testing/fixtures';
import { freePort, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import axios from 'axios';
import { createFetch, createHttpClient, get, loadBalance } from '.';

const [TRACE, PARENT] = ['a'.repeat(32), 'b'.repeat(16)];
const exporter = new InMemorySpanExporter();
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
propagation.setGlobalPropagator(new W3CTraceContextPropagator());
trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));
beforeEach(() => exporter.reset());

const spans = () => exporter.getFinishedSpans();
const named = (name: string) => spans().filter((span) => span.name === name);
/** Chooses the servers in the order of their list. */
const inOrder = () => ({ rule: { choose: (servers) => servers[0] } });
const clientOf = (discovery, options = {}) =>
  createHttpClient({ service: 'orders', discovery, balancer: inOrder(), endpoints: { find: get('/x') }, ...options });

it.each([
  ['a typed client', (discovery) => clientOf(discovery).find({ query: { token: 't' } })],
  [
    'fetch',
    async (discovery) => (await createFetch({ discovery, balancer: inOrder })('http://orders/x?token=t')).json(),
  ],
  [
    'axios',
    async (discovery) =>
      (await loadBalance(axios.create(), discovery, { balancer: inOrder }).get('http://orders/x?token=t')).data,
  ],
])("makes a span for a call through %s and one for each try, in the incoming request's trace", async (_kind, send) => {
  const { port, url } = await serve(({ headersDistinct }, response) =>
    response.setHeader('content-type', 'application/json').end(JSON.stringify(headersDistinct.traceparent)),
  );
  const discovery = fixedDiscovery(
    instanceAt('orders', await freePort(), { id: 'dead' }),
    instanceAt('orders', port, { id: 'alive' }),
  );
  const arrived = await runInRequestScope({ headers: { traceparent: `00-${TRACE}-${PARENT}-01` } }, () =>
    send(discovery),
  );
  await eventually(() => expect(spans()).toHaveLength(3));
  const [[own], tries] = [named('call orders'), named('GET')];
  const under = { kind: SpanKind.CLIENT, parentSpanContext: { spanId: own.spanContext().spanId } };
  expect(own).toMatchObject({ parentSpanContext: { spanId: PARENT }, attributes: { 'rollcall.call.tries': 2 } });
  expect(tries).toMatchObject([
    {
      ...under,
      status: { code: SpanStatusCode.ERROR },
      attributes: { 'rollcall.instance.id': 'dead', 'error.type': 'ECONNREFUSED' },
    },
    {
      ...under,
      status: { code: SpanStatusCode.UNSET },
      attributes: {
        'peer.service': 'orders',
        'rollcall.try.kind': 'retry',
        'http.request.resend_count': 1,
        'http.response.status_code': 200,
        'server.port': port,
        'url.full': `${url}/x`,
      },
    },
  ]);
  expect(arrived).toEqual([`00-${TRACE}-${tries[1].spanContext().spanId}-01`]);
});

it('marks a hedge, and does not count the try that lost as an error', async () => {
  let isHung = false;
  const first = await serve((_request, response) => isHung || response.end());
  const second = await serve((_request, response) => response.end());
  const discovery = fixedDiscovery(instanceAt('orders', first.port), instanceAt('orders', second.port));
  const client = clientOf(discovery, { balancer: { ...inOrder(), hedge: {}, stall: false } });
  // A hedge waits for a share of the earlier tries.
  for (let turn = 0; turn < 32; turn++) await client.find();
  exporter.reset();
  isHung = true;
  await client.find();
  expect(named('GET')).toMatchObject([
    {
      status: { code: SpanStatusCode.UNSET },
      attributes: { 'rollcall.try.kind': 'first', 'rollcall.try.given_up': true },
    },
    { attributes: { 'rollcall.try.kind': 'hedge' } },
  ]);
});

it("shows the circuit's outcome, and traces a call that a fallback makes", async () => {
  const { port } = await serve((_request, response) => response.writeHead(500).end());
  const discovery = fixedDiscovery(instanceAt('orders', port));
  const open = clientOf(discovery, { breaker: { forceOpen: true } });
  await expect(clientOf(discovery, { fallback: { find: () => open.find() } }).find()).rejects.toThrow('500');
  expect(named('call orders').map(({ attributes }) => attributes)).toMatchObject([
    { 'rollcall.circuit.name': 'orders#find', 'rollcall.circuit.outcome': 'failure', 'rollcall.call.outcome': '5xx' },
    { 'rollcall.circuit.outcome': 'open', 'rollcall.call.tries': 0, 'error.type': 'CIRCUIT_OPEN' },
  ]);
});

it("runs a function of the user's in its try's span", async () => {
  const balancer = new LoadBalancer({
    name: 'orders',
    serverList: discoveryServerList(fixedDiscovery(instanceAt('orders', 1)), 'orders'),
  });
  const seen = await balancer.execute(async () => trace.getActiveSpan());
  expect(named('try')).toEqual([seen]);
});
