import { RollcallError, type SettingsReader, type SettingsSchema } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { commaItems } from '@rollcall/core/text';

/** Spring Boot's default. */
const SPRING_PROBABILITY = 0.1;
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

/** What is left undefined, the SDK takes from the `OTEL_*` variables, which beat the settings. */
export interface TracingOptions {
  exporter: { url: string; headers?: Record<string, string>; timeoutMillis?: number; compression?: 'none' | 'gzip' };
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
  const variable = (name: string): string | undefined => env[`OTEL_${name}`]?.trim() || undefined;
  const ofExporter = (name: string) => variable(`EXPORTER_OTLP_TRACES_${name}`) ?? variable(`EXPORTER_OTLP_${name}`);
  const exporters = commaItems(variable('TRACES_EXPORTER') ?? '');
  const isOff = variable('SDK_DISABLED')?.toLowerCase() === 'true' || exporters.includes('none');
  if (isOff || written.enabled === false || written.exports === false) return undefined;

  const foreign = exporters.filter((name) => name !== 'otlp');
  if (foreign.length > 0)
    warn(`Spans are exported by OTLP alone, and OTEL_TRACES_EXPORTER names ${quote(foreign.join())}.`);
  const variableUrl = ofExporter('ENDPOINT');
  const byVariables = variableUrl !== undefined || exporters.includes('otlp');
  if (foreign.length > 0 && !exporters.includes('otlp')) return undefined;
  if (!byVariables && written.endpoint === undefined) {
    if (written.probability !== undefined || variable('TRACES_SAMPLER') !== undefined)
      warn(`Traces are sampled, but go nowhere; set ${TRACING_SETTINGS.endpoint.key} to an OTLP collector.`);
    return undefined;
  }
  const protocol = ofExporter('PROTOCOL') ?? (variableUrl === undefined ? written.transport : undefined) ?? 'http';
  if (!['http', 'http/protobuf', 'http/json'].includes(protocol)) {
    warn(
      `No spans are exported, as the protocol is ${quote(protocol)}; use http/protobuf or http/json, which a collector takes on port 4318.`,
    );
    return undefined;
  }
  if (variableUrl !== undefined && !isHttpUrl(variableUrl))
    throw new RollcallError(
      'INVALID_SETTING',
      'OTEL_EXPORTER_OTLP_ENDPOINT must be a URL such as http://localhost:4318.',
    );
  if (variableUrl === undefined && written.endpoint !== undefined && !isHttpUrl(written.endpoint))
    throw settings.refuse(
      TRACING_SETTINGS.endpoint,
      'cannot be used; expected a URL such as http://localhost:4318/v1/traces',
    );

  const unless = <Value>(name: string, value: Value): Value | undefined => (ofExporter(name) ? undefined : value);
  const base = variable('EXPORTER_OTLP_ENDPOINT')?.replace(/\/?$/, '/v1/traces');
  const url =
    variable('EXPORTER_OTLP_TRACES_ENDPOINT') ?? base ?? written.endpoint ?? 'http://localhost:4318/v1/traces';
  const { origin, pathname } = new URL(url);
  const named = variable('PROPAGATORS');
  const formats = named === undefined ? written.produce : commaItems(named);
  return {
    exporter: {
      url,
      // The file's headers are credentials for the file's collector.
      headers: unless('ENDPOINT', unless('HEADERS', written.headers)),
      timeoutMillis: unless('TIMEOUT', written.timeoutMs),
      compression: unless('COMPRESSION', written.compression),
    },
    isJson: protocol === 'http/json',
    address: origin + pathname,
    ...(samplerNamed(variable('TRACES_SAMPLER'), variable('TRACES_SAMPLER_ARG')) ?? {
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

/** The SDK would take a mistake in either as a wish to trace everything, and say nothing. */
function samplerNamed(name: string | undefined, argument = '1') {
  if (name === undefined) return undefined;
  const [, parentBased, kind] = /^(parentbased_)?(always_on|always_off|traceidratio)$/.exec(name.toLowerCase()) ?? [];
  if (!kind) {
    const known = 'always_on, always_off or traceidratio, with or without parentbased_ before it';
    throw new RollcallError('INVALID_SETTING', `OTEL_TRACES_SAMPLER is ${quote(name)}; expected ${known}.`);
  }
  const probability = kind === 'traceidratio' ? Number(argument) : Number(kind === 'always_on');
  if (!(probability >= 0 && probability <= 1))
    throw new RollcallError(
      'INVALID_SETTING',
      `OTEL_TRACES_SAMPLER_ARG is ${quote(argument)}; expected a share from 0 to 1.`,
    );
  return { probability, followsCaller: parentBased !== undefined };
}

function isHttpUrl(text: string): boolean {
  return /^https?:\/\//i.test(text) && URL.canParse(text);
}
