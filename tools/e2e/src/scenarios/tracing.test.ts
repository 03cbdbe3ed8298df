import { join } from 'node:path';
import { serveRegistry } from '@rollcall/registry/testing/registry';
import { serveCollector } from '@rollcall/testing/collector';
import { eurekaAt, instanceAt } from '@rollcall/testing/fixtures';
import { node, programFile, rollcall, ROOT } from '@rollcall/testing/processes';
import { call, freePort, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';

const [TRACE, PARENT] = ['a'.repeat(32), 'b'.repeat(16)];
const traceparent = `00-${TRACE}-${PARENT}-01`;
const PRELOAD = `--require ${programFile('instrumentation.cjs')}`;

/** A registry with a `provider` that answers with the lines of its request's headers. */
async function fleet() {
  const { url: registry } = await serveRegistry();
  const provider = await serve(({ headersDistinct }, response) =>
    response.setHeader('content-type', 'application/json').end(JSON.stringify(headersDistinct)),
  );
  await eurekaAt(registry).register(instanceAt('provider', provider.port));
  const start = async (env = {}, ...args: string[]) => {
    const gateway = rollcall(['gateway', '--port=0', '--admin-port=0', `--registry=${registry}`, ...args], { env });
    const url = await gateway.listening('gateway');
    const ask = async (headers = {}, path = '/provider/x;session=s?token=t') =>
      (await call(url + path, { headers })).json;
    return Object.assign(gateway, { ask });
  };
  return { registry, provider, start, collector: await serveCollector() };
}

it('passes on exactly one traceparent with no SDK, logs its id, and loads no SDK', async () => {
  const { start } = await fleet();
  const gateway = await start({ NODE_DEBUG: 'module' });
  expect((await gateway.ask({ traceparent })).traceparent).toEqual([traceparent]);
  const older = traceparent.replace(PARENT, 'c'.repeat(16));
  expect((await gateway.ask({ traceparent: [older, traceparent] })).traceparent).toEqual([traceparent]);
  await gateway.ask({ b3: `${PARENT}-${PARENT}-1` });
  await gateway.ask({ traceparent: 'nonsense' });
  const requests = () => gateway.logs.filter(({ msg }) => msg === 'Request');
  await gateway.until(() =>
    expect(requests().map(({ traceId }) => traceId)).toEqual([TRACE, TRACE, PARENT, undefined]),
  );
  expect(gateway.stderr).toContain('@opentelemetry/api');
  expect(gateway.stderr).not.toContain('sdk-trace');
});

it('keeps one trace and one traceparent under auto-instrumentation, and traces no heartbeat or watch', async () => {
  const { registry, start, collector } = await fleet();
  const envOf = (name: string) => ({
    NODE_OPTIONS: PRELOAD,
    OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    OTEL_SERVICE_NAME: name,
  });
  const consumer = node(
    [join(ROOT, 'apps/consumer/dist/main.js'), `--eureka.client.service-url.defaultZone=${registry}`],
    {
      env: envOf('consumer'),
    },
  );
  const gateway = await start(envOf('gateway'));
  await consumer.until(async () => expect(await eurekaAt(registry).instancesOf('consumer')).toHaveLength(1));
  const direct = await gateway.ask();
  expect(direct.traceparent).toHaveLength(1);
  const { payment } = await eventually(async () => {
    const order = await gateway.ask({ traceparent }, '/consumer/orders/1');
    expect(order.payment).toBeTruthy();
    return order;
  });
  const last = await eventually(() => collector.spans.find(({ id }) => payment.traceparent[0].includes(id))!.id);
  expect(payment.traceparent).toEqual([`00-${TRACE}-${last}-01`]);
  const ancestry = (id: string): string[] => {
    const { resource, kind, parentId } = collector.spans.find((span) => span.id === id)!;
    return [...(parentId === PARENT ? [] : ancestry(parentId)), `${resource['service.name']} ${kind}`];
  };
  await eventually(() =>
    expect(ancestry(last).join()).toBe(
      'gateway server,gateway internal,gateway client,consumer server,consumer internal,consumer client',
    ),
  );
  const clients = collector.spans.filter(({ kind }) => kind === 'client');
  expect(clients.filter(({ attributes }) => !attributes['rollcall.instance.id'])).toEqual([]);
  expect(gateway.warnings).toEqual([]);
});

it("exports by Spring's keys from every worker, continues B3, and sends what is left as it stops", async () => {
  const { start, collector, provider } = await fleet();
  const gateway = await start(
    {},
    '--workers=2',
    '--spring.application.name=edge',
    `--management.otlp.tracing.endpoint=${collector.url}/v1/traces`,
    '--management.otlp.tracing.headers.x-key=k',
    '--management.tracing.sampling.probability=0',
  );
  const multi = await gateway.ask({
    'x-b3-traceid': TRACE,
    'x-b3-spanid': PARENT,
    'x-b3-parentspanid': PARENT,
    'x-b3-sampled': '1',
  });
  const single = await gateway.ask({ b3: `${'c'.repeat(32)}-${'d'.repeat(16)}-1` });
  const unsampled = await gateway.ask();
  expect(await gateway.stop()).toBe(0);

  const [server, own, sent] = collector.chainBelow(PARENT);
  expect([server, own, sent]).toMatchObject([
    {
      name: 'GET provider',
      kind: 'server',
      resource: { 'service.name': 'edge' },
      attributes: { 'url.path': '/provider/x' },
    },
    { name: 'call provider', attributes: { 'rollcall.circuit.outcome': 'success', 'rollcall.call.outcome': '2xx' } },
    { name: 'GET', kind: 'client', attributes: { 'url.full': `${provider.url}/x`, 'http.response.status_code': 200 } },
  ]);
  expect(multi).toMatchObject({ 'x-b3-spanid': [sent.id], traceparent: [`00-${TRACE}-${sent.id}-01`] });
  expect(multi['x-b3-parentspanid']).toBeUndefined();
  expect(single.b3).toEqual([`${'c'.repeat(32)}-${collector.chainBelow('d'.repeat(16))[2].id}-1`]);
  expect([unsampled.traceparent[0].slice(-3), unsampled.b3, collector.spans.length]).toEqual(['-00', undefined, 6]);
  expect(gateway.logs.map(({ traceId }) => traceId)).toContain(unsampled.traceparent[0].split('-')[1]);
  expect(collector.headers[0]).toMatchObject({ 'x-key': 'k' });
});

it('serves and stops while its collector is down, and says so once', async () => {
  const { start } = await fleet();
  const gateway = await start({
    OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${await freePort()}`,
    OTEL_EXPORTER_OTLP_TIMEOUT: '200',
    OTEL_BSP_SCHEDULE_DELAY: '10',
  });
  await gateway.until(async () => {
    expect((await gateway.ask()).traceparent).toEqual([expect.stringMatching(/-01$/)]);
    expect(gateway.warnings).not.toEqual([]);
  });
  // B3 may refuse a trace without naming one, or name one and leave the decision to us.
  expect((await gateway.ask({ b3: '0' })).b3).toEqual([expect.stringMatching(/-0$/)]);
  expect((await gateway.ask({ 'x-b3-traceid': TRACE, 'x-b3-spanid': PARENT }))['x-b3-sampled']).toEqual(['1']);
  for (let turn = 0; turn < 50; turn++) expect((await gateway.ask()).traceparent).toHaveLength(1);
  expect(await gateway.stop()).toBe(0);
  expect(gateway.warnings).toEqual([
    expect.stringMatching(/^Exporting spans to http:.*\/v1\/traces failed.*ECONNREFUSED/),
  ]);
});

it('exports with variables in capitals, and warns of those that it cannot use', async () => {
  const { start, collector } = await fleet();
  const gateway = await start({
    OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    OTEL_TRACES_EXPORTER: 'OTLP',
    OTEL_TRACES_SAMPLER: 'xray',
    OTEL_BSP_MAX_QUEUE_SIZE: '-1',
    OTEL_BSP_EXPORT_TIMEOUT: '0',
    OTEL_EXPORTER_OTLP_TIMEOUT: '0',
    OTEL_ATTRIBUTE_COUNT_LIMIT: '-1',
  });
  await gateway.ask();
  expect(await gateway.stop()).toBe(0);
  expect(collector.spans.find(({ kind }) => kind === 'server')?.attributes).toMatchObject({
    'url.path': '/provider/x',
  });
  expect(gateway.warnings.map((warning) => warning.split(' ')[0]).sort()).toEqual([
    'OTEL_ATTRIBUTE_COUNT_LIMIT',
    'OTEL_BSP_MAX_QUEUE_SIZE',
    'OTEL_TRACES_SAMPLER',
  ]);
});
