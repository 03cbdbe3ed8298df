import type { BufferConfig, SpanLimits } from '@opentelemetry/sdk-trace-base';
import { RollcallError, type SettingsReader, type SettingsSchema } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { Variables } from './variables';

/** Spring Boot's default. */
const SPRING_PROBABILITY = 0.1;
const EXPORTERS = ['otlp', 'none', 'zipkin', 'jaeger', 'console', 'logging'] as const;
const PROPAGATORS = ['tracecontext', 'baggage', 'b3', 'b3multi', 'none'];
const SAMPLERS = ['always_on', 'always_off', 'traceidratio'].flatMap((kind) => [kind, `parentbased_${kind}`]);
const FORMAT_NAMES: Partial<Record<string, Format[]>> = {
  tracecontext: ['w3c'],
  w3c: ['w3c', 'baggage'],
  b3: ['b3'],
  b3multi: ['b3multi'],
  baggage: ['baggage'],
  none: [],
};

export type Format = 'w3c' | 'b3' | 'b3multi' | 'baggage';

/** Spring Boot 4 has moved them. */
function otlp(name: string) {
  return { key: `management.otlp.tracing.${name}`, aliases: [`management.opentelemetry.tracing.export.otlp.${name}`] };
}

// prettier-ignore
export const TRACING_SETTINGS = {
  endpoint: { ...otlp('endpoint'), type: 'text', secret: true, emptyIsAbsent: true, about: 'Switches tracing on: where spans go, such as `http://localhost:4318/v1/traces`.' },
  headers: { ...otlp('headers'), type: 'map', secret: true, emptyIsAbsent: true, about: 'Sent to the collector.' },
  timeoutMs: { ...otlp('timeout'), type: 'duration', min: 1, about: 'For one batch of spans. Default 10s.' },
  compression: { ...otlp('compression'), type: 'choice', choices: ['none', 'gzip'], about: 'Default none.' },
  transport: { ...otlp('transport'), type: 'choice', choices: ['http', 'grpc'], about: 'Only `http` is served.' },
  exports: { key: 'management.otlp.tracing.export.enabled', aliases: ['management.tracing.export.otlp.enabled'], type: 'boolean', about: 'False exports no spans. Default true.' },
  enabled: { key: 'management.tracing.enabled', aliases: ['management.tracing.export.enabled'], type: 'boolean', about: 'False switches tracing off. Default true.' },
  probability: { key: 'management.tracing.sampling.probability', aliases: ['spring.sleuth.sampler.probability'], type: 'number', min: 0, max: 1, about: 'The share of new traces that is kept. Default 0.1, or 1 if an `OTEL_*` variable names the collector.' },
  produce: { key: 'management.tracing.propagation.produce', aliases: ['management.tracing.propagation.type', 'spring.sleuth.propagation.type'], type: 'list', about: 'The headers that services get: `w3c`, `b3`, `b3_multi`. Default: `w3c`, and B3 if the caller sent it.' },
  resource: { key: 'management.opentelemetry.resource-attributes', type: 'map', about: 'Attributes of every span.' },
  name: { key: 'spring.application.name', type: 'text', about: 'The name in the registry and in traces. Default `gateway`.' },
} as const satisfies SettingsSchema;

/** The `OTEL_*` variables beat the settings. The SDK itself reads those for headers, certificates and the resource. */
export interface TracingOptions {
  exporter: { url: string; headers?: Record<string, string>; timeoutMillis: number; compression: 'none' | 'gzip' };
  batches: BufferConfig;
  spanLimits: SpanLimits;
  isJson: boolean;
  /** For the log: without credentials. */
  address: string;
  probability: number;
  /** Whether a caller's own decision to sample stands. */
  followsCaller: boolean;
  /** Undefined for the default. */
  produce: Format[] | undefined;
  resource: Record<string, string>;
}

/** Undefined if no spans are to be exported. `warn` is told of what was asked for and cannot be done. */
export function tracingOptionsFrom(
  settings: SettingsReader,
  env: NodeJS.ProcessEnv,
  warn: (message: string) => void,
): TracingOptions | undefined {
  const written = settings.read(TRACING_SETTINGS);
  const variables = new Variables(env, warn);
  const ofExporter = <Value>(name: string, read: (variable: string) => Value | undefined): Value | undefined =>
    read(`EXPORTER_OTLP_TRACES_${name}`) ?? read(`EXPORTER_OTLP_${name}`);
  const isSet = (name: string): boolean => variables.text(name) !== undefined;
  const exporters = variables.choices('TRACES_EXPORTER', EXPORTERS) ?? [];
  const isOff = variables.choice('SDK_DISABLED', ['true', 'false']) === 'true' || exporters.includes('none');
  if (isOff || written.enabled === false || written.exports === false) return undefined;

  const foreign = exporters.filter((name) => name !== 'otlp');
  if (foreign.length > 0)
    warn(`Spans are exported by OTLP alone, and OTEL_TRACES_EXPORTER names ${quote(foreign.join())}.`);
  const urlVariable = ofExporter('ENDPOINT', (name) => (isSet(name) ? name : undefined));
  const variableUrl = urlVariable && variables.text(urlVariable);
  const byVariables = variableUrl !== undefined || exporters.includes('otlp');
  if (foreign.length > 0 && !exporters.includes('otlp')) return undefined;
  if (!byVariables && written.endpoint === undefined) {
    if (written.probability !== undefined || isSet('TRACES_SAMPLER'))
      warn(`Traces are sampled, but go nowhere; set ${TRACING_SETTINGS.endpoint.key} to an OTLP collector.`);
    return undefined;
  }
  const protocol =
    ofExporter('PROTOCOL', (name) => variables.choice(name, ['http/protobuf', 'http/json', 'grpc'])) ??
    (variableUrl === undefined ? written.transport : undefined);
  if (protocol === 'grpc') {
    warn(
      `No spans are exported, as the protocol is ${quote(protocol)}; use http/protobuf or http/json, which a collector takes on port 4318.`,
    );
    return undefined;
  }
  if (variableUrl !== undefined && !isHttpUrl(variableUrl))
    throw new RollcallError('INVALID_SETTING', `OTEL_${urlVariable} must be a URL such as http://localhost:4318.`);
  if (variableUrl === undefined && written.endpoint !== undefined && !isHttpUrl(written.endpoint))
    throw settings.refuse(
      TRACING_SETTINGS.endpoint,
      'cannot be used; expected a URL such as http://localhost:4318/v1/traces',
    );

  const base = variables.text('EXPORTER_OTLP_ENDPOINT')?.replace(/\/?$/, '/v1/traces');
  const url =
    variables.text('EXPORTER_OTLP_TRACES_ENDPOINT') ?? base ?? written.endpoint ?? 'http://localhost:4318/v1/traces';
  const { origin, pathname } = new URL(url);
  const formats = variables.choices('PROPAGATORS', PROPAGATORS) ?? written.produce;
  const hasOwnHeaders = ofExporter('HEADERS', (name) => variables.text(name)) !== undefined;
  return {
    exporter: {
      url,
      // The file's headers are credentials for the file's collector.
      headers: variableUrl !== undefined || hasOwnHeaders ? undefined : written.headers,
      timeoutMillis: ofExporter('TIMEOUT', (name) => variables.timeoutMs(name)) ?? written.timeoutMs ?? 10_000,
      compression:
        ofExporter('COMPRESSION', (name) => variables.choice(name, ['none', 'gzip'])) ?? written.compression ?? 'none',
    },
    batches: batchesFrom(variables),
    spanLimits: spanLimitsFrom(variables),
    isJson: protocol === 'http/json',
    address: origin + pathname,
    ...(samplerFrom(variables) ?? {
      probability: written.probability ?? (byVariables ? 1 : SPRING_PROBABILITY),
      followsCaller: true,
    }),
    produce: formats?.flatMap((name) => {
      const known = FORMAT_NAMES[name.toLowerCase().replace(/[-_]/g, '')];
      if (!Array.isArray(known)) warn(`Trace headers come in W3C's and B3's formats, so ${quote(name)} is not sent.`);
      return Array.isArray(known) ? known : [];
    }),
    resource: { 'service.name': written.name ?? 'gateway', ...written.resource },
  };
}

function samplerFrom(variables: Variables) {
  const name = variables.choice('TRACES_SAMPLER', SAMPLERS);
  if (name === undefined) return undefined;
  const probability = name.endsWith('traceidratio')
    ? (variables.number('TRACES_SAMPLER_ARG', { type: 'number', max: 1 }) ?? 1)
    : Number(name.endsWith('always_on'));
  return { probability, followsCaller: name.startsWith('parentbased_') };
}

/** The defaults are the specification's. Left to itself, the SDK would take a negative number as it stands. */
function batchesFrom(variables: Variables): BufferConfig {
  const size = (name: string) => variables.number(name, { type: 'integer', min: 1 });
  return {
    scheduledDelayMillis: variables.number('BSP_SCHEDULE_DELAY') ?? 5_000,
    exportTimeoutMillis: variables.timeoutMs('BSP_EXPORT_TIMEOUT') ?? 30_000,
    maxQueueSize: size('BSP_MAX_QUEUE_SIZE') ?? 2_048,
    maxExportBatchSize: size('BSP_MAX_EXPORT_BATCH_SIZE') ?? 512,
  };
}

function spanLimitsFrom(variables: Variables): SpanLimits {
  const ofAttributes = (name: string) =>
    variables.number(`SPAN_ATTRIBUTE_${name}_LIMIT`) ?? variables.number(`ATTRIBUTE_${name}_LIMIT`);
  return {
    attributeValueLengthLimit: ofAttributes('VALUE_LENGTH') ?? Infinity,
    attributeCountLimit: ofAttributes('COUNT') ?? 128,
    eventCountLimit: variables.number('SPAN_EVENT_COUNT_LIMIT') ?? 128,
    linkCountLimit: variables.number('SPAN_LINK_COUNT_LIMIT') ?? 128,
  };
}

function isHttpUrl(text: string): boolean {
  return /^https?:\/\//i.test(text) && URL.canParse(text);
}
