import { settingsOf } from '@rollcall/settings/testing/settings';
import { tracingOptionsFrom } from './settings';

const URL_KEY = 'management.otlp.tracing.endpoint: http://127.0.0.1:4318/v1/traces\n';
const URL_VARIABLE = { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://127.0.0.1:1' };

function read(yaml: string, env = {}) {
  const warnings: string[] = [];
  return { options: tracingOptionsFrom(settingsOf(yaml), env, (message) => warnings.push(message)), warnings };
}

it.each([
  [URL_KEY, {}, { probability: 0.1, exporter: { url: 'http://127.0.0.1:4318/v1/traces' } }],
  ['management.opentelemetry.tracing.export.otlp.endpoint: http://a/b', {}, { exporter: { url: 'http://a/b' } }],
  ['', URL_VARIABLE, { probability: 1, isJson: false, resource: { 'service.name': 'gateway' } }],
  ['', { OTEL_TRACES_EXPORTER: 'otlp', OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json' }, { isJson: true }],
  [
    `${URL_KEY}management.otlp.tracing.headers.key: k`,
    URL_VARIABLE,
    { exporter: { url: 'http://127.0.0.1:1/v1/traces', headers: undefined } },
  ],
  [
    `${URL_KEY}management.tracing.sampling.probability: 1`,
    { OTEL_TRACES_SAMPLER: 'always_off' },
    { probability: 0, followsCaller: false },
  ],
  [`${URL_KEY}management.tracing.propagation.type: B3_MULTI`, {}, { produce: ['b3multi'] }],
  [URL_KEY, { OTEL_PROPAGATORS: 'tracecontext, b3' }, { produce: ['w3c', 'b3'] }],
  [
    '',
    {
      OTEL_TRACES_EXPORTER: 'OTLP',
      OTEL_EXPORTER_OTLP_PROTOCOL: 'HTTP/JSON',
      OTEL_EXPORTER_OTLP_COMPRESSION: 'GZIP',
      OTEL_PROPAGATORS: 'B3,b3',
      OTEL_TRACES_SAMPLER: 'ParentBased_TraceIdRatio',
      OTEL_TRACES_SAMPLER_ARG: '0.5',
    },
    { isJson: true, exporter: { compression: 'gzip' }, produce: ['b3'], probability: 0.5, followsCaller: true },
  ],
  [URL_KEY, { OTEL_EXPORTER_OTLP_TIMEOUT: '0' }, { exporter: { timeoutMillis: 2 ** 31 - 1 } }],
])('reads %j with %j', (yaml, env, options) => {
  expect(read(yaml, env)).toMatchObject({ options, warnings: [] });
});

it.each([
  ['', { OTEL_SERVICE_NAME: 'edge' }, []],
  [URL_KEY, { OTEL_SDK_DISABLED: 'TRUE' }, []],
  [URL_KEY, { OTEL_TRACES_EXPORTER: 'none' }, []],
  [URL_KEY, { OTEL_TRACES_EXPORTER: 'None' }, []],
  [`${URL_KEY}management.tracing.enabled: false`, {}, []],
  ['management.tracing.sampling.probability: 1', {}, ['go nowhere']],
  ['', { OTEL_TRACES_EXPORTER: 'zipkin' }, ['zipkin']],
  ['', { ...URL_VARIABLE, OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' }, ['4318']],
  [`${URL_KEY}management.otlp.tracing.transport: grpc`, {}, ['4318']],
])('exports nothing for %j with %j', (yaml, env, words) => {
  expect(read(yaml, env)).toEqual({ options: undefined, warnings: words.map((each) => expect.stringContaining(each)) });
});

it.each([
  ['OTEL_TRACES_SAMPLER', 'xray'],
  ['OTEL_TRACES_SAMPLER_ARG', '10%'],
  ['OTEL_TRACES_SAMPLER_ARG', '2'],
  ['OTEL_TRACES_EXPORTER', 'otpl'],
  ['OTEL_SDK_DISABLED', 'yes'],
  ['OTEL_PROPAGATORS', 'xray'],
  ['OTEL_EXPORTER_OTLP_PROTOCOL', 'https'],
  ['OTEL_EXPORTER_OTLP_TRACES_COMPRESSION', 'zstd'],
  ['OTEL_EXPORTER_OTLP_TIMEOUT', '10s'],
  ['OTEL_BSP_SCHEDULE_DELAY', '-1'],
  ['OTEL_BSP_EXPORT_TIMEOUT', '1.5'],
  ['OTEL_BSP_MAX_QUEUE_SIZE', '-1'],
  ['OTEL_BSP_MAX_EXPORT_BATCH_SIZE', '0'],
  ['OTEL_ATTRIBUTE_COUNT_LIMIT', '-1'],
  ['OTEL_SPAN_ATTRIBUTE_VALUE_LENGTH_LIMIT', 'long'],
])('takes %s for unset if it is empty or, with a warning, %s', (name, value) => {
  const yaml = `${URL_KEY}management.otlp.tracing: { timeout: 3s, compression: gzip }`;
  const others = name.endsWith('_ARG') ? { OTEL_TRACES_SAMPLER: 'traceidratio' } : {};
  const { options } = read(yaml, others);
  expect(options?.exporter).toMatchObject({ timeoutMillis: 3_000, compression: 'gzip' });
  expect(read(yaml, { ...others, [name]: ' ' })).toEqual({ options, warnings: [] });
  expect(read(yaml, { ...others, [name]: value })).toEqual({
    options,
    warnings: [expect.stringContaining(`${name} has "${value}", which is ignored`)],
  });
});

it('names a format that it cannot send, and refuses an address that is none', () => {
  expect(read(`${URL_KEY}management.tracing.propagation.type: aws`).warnings).toEqual([expect.stringContaining('aws')]);
  expect(() => read('', { OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: 'a:1' })).toThrow('OTLP_TRACES_ENDPOINT must');
  expect(() => read('', { OTEL_EXPORTER_OTLP_ENDPOINT: 'collector:4318' })).toThrow('OTEL_EXPORTER_OTLP_ENDPOINT must');
  expect(() => read('management.otlp.tracing.endpoint: collector:4318')).toThrow('expected a URL');
});
