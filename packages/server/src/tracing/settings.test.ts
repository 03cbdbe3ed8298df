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
])('reads %j with %j', (yaml, env, options) => {
  expect(read(yaml, env)).toMatchObject({ options, warnings: [] });
});

it.each([
  ['', { OTEL_SERVICE_NAME: 'edge' }, []],
  [URL_KEY, { OTEL_SDK_DISABLED: 'TRUE' }, []],
  [URL_KEY, { OTEL_TRACES_EXPORTER: 'none' }, []],
  [`${URL_KEY}management.tracing.enabled: false`, {}, []],
  ['management.tracing.sampling.probability: 1', {}, ['go nowhere']],
  ['', { OTEL_TRACES_EXPORTER: 'zipkin' }, ['zipkin']],
  ['', { ...URL_VARIABLE, OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' }, ['4318']],
  [`${URL_KEY}management.otlp.tracing.transport: grpc`, {}, ['4318']],
])('exports nothing for %j with %j', (yaml, env, words) => {
  expect(read(yaml, env)).toEqual({ options: undefined, warnings: words.map((each) => expect.stringContaining(each)) });
});

it('names a format that it cannot send, and refuses an address or a sampler that is none', () => {
  expect(() => read(URL_KEY, { OTEL_TRACES_SAMPLER: 'ratio' })).toThrow('expected always_on');
  expect(() => read(URL_KEY, { OTEL_TRACES_SAMPLER: 'traceidratio', OTEL_TRACES_SAMPLER_ARG: '10%' })).toThrow(
    '0 to 1',
  );
  expect(read(URL_KEY, { OTEL_PROPAGATORS: 'xray' }).warnings).toEqual([expect.stringContaining('xray')]);
  expect(() => read('', { OTEL_EXPORTER_OTLP_ENDPOINT: 'collector:4318' })).toThrow('OTEL_EXPORTER_OTLP_ENDPOINT must');
  expect(() => read('management.otlp.tracing.endpoint: collector:4318')).toThrow('expected a URL');
});
