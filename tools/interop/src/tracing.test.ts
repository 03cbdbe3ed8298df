import { join } from 'node:path';
import { serveCollector } from '@rollcall/testing/collector';
import { node, rollcall, ROOT, runRegistry } from '@rollcall/testing/processes';
import { call } from '@rollcall/testing/sockets';
import { runTracedService } from './peers/java';

it('has one unbroken trace through the gateway, a Node consumer and a Spring provider', async () => {
  const [collector, { url: registry }] = await Promise.all([serveCollector(), runRegistry()]);
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url, OTEL_BSP_SCHEDULE_DELAY: '100' };
  const gateway = rollcall(['gateway', '--port=0', '--admin-port=0', `--registry=${registry}`], { env });
  const instrumented = ['--require', join(ROOT, 'tools/e2e/src/programs/instrumentation.cjs')];
  node(
    [...instrumented, join(ROOT, 'apps/consumer/dist/main.js'), `--eureka.client.service-url.defaultZone=${registry}`],
    {
      env: { ...env, OTEL_SERVICE_NAME: 'consumer' },
    },
  );
  await runTracedService(`${registry}/eureka/`, `${collector.url}/v1/traces`);
  const url = await gateway.listening('gateway');
  const requestId = await gateway.until(async () => {
    const { json, headers } = await call(`${url}/consumer/orders/42`);
    expect(json.payment.instance).toBe('spring');
    return headers['x-request-id'];
  });

  await gateway.until(() => {
    const { traceId } = gateway.logs.find((line) => line.requestId === requestId);
    const root = collector.spans.find((span) => span.traceId === traceId && span.parentId === '')!;
    expect(
      [root, ...collector.chainBelow(root.id)].map(({ resource, name }) => `${resource['service.name']}: ${name}`),
    ).toEqual([
      'gateway: GET consumer',
      'gateway: call consumer',
      'gateway: GET',
      'consumer: GET',
      'consumer: call provider',
      'consumer: GET',
      'provider: http get /payments/{id}',
    ]);
  });
}, 180_000);
