import type { LoadBalancer } from '@rollcall/balancer';
import { maxTriesOf, retryOptionsOf } from '@rollcall/balancer/internal';
import { type Breaker, Breakers, type Fallback } from '@rollcall/breaker';
import { RollcallError } from '@rollcall/core';
import { LONGEST_TIMER_MS, requireRange, warnOfUnknown } from '@rollcall/core/internal';
import { CallLog, consoleLogger, LOG_LEVELS } from './call-log';
import type { EndpointSpec } from './endpoint-spec';
import { type ClientParts, Method } from './method';
import {
  type ClientOptions,
  type Destination,
  destinationOf,
  type HttpClientOptions,
  OPTION_NAMES,
  type WithSource,
} from './options';
import { defaultDecoder, type ErrorDecoder, HttpError } from './reply';
import { TRACE_HEADERS } from './request';
import { jsonEncoder } from './request-body';
import { Transport } from './transport';
import type { CallArguments, Endpoints, HttpClient } from './types';

const DEFAULT_TIMEOUT_MS = 10_000;
/** A symbol, so that every name stays free for endpoints. */
const CONTROLS = Symbol('controls');

export interface ClientControls<Name extends PropertyKey> {
  balancer: LoadBalancer;
  /** Each method's breaker. */
  breakers: Record<Name, Breaker>;
  /** Closes the connections, and ends any pings and updates. None of them keeps a process alive. */
  close(): void;
}

type UntypedFallbacks = Partial<Record<string, (call: CallArguments, cause: unknown) => unknown>>;

/**
 * Turns declared endpoints into typed methods.
 *
 * @example
 * const payments = createHttpClient({
 *   service: 'provider',
 *   discovery,
 *   endpoints: { find: get('/payments/:id').returns<Payment>() },
 * });
 * await payments.find({ params: { id: 42 } });
 */
export function createHttpClient<
  Declared extends Endpoints,
  Dismisses extends boolean = false,
  Given extends keyof HttpClientOptions<Declared> = keyof HttpClientOptions<Declared>,
>(given: HttpClientOptions<Declared, Dismisses> & WithSource<Given>): HttpClient<Declared, Dismisses> {
  const options: HttpClientOptions<Declared, Dismisses> = given;
  warnOfUnknown('An HTTP client', options, OPTION_NAMES);
  const { logger, breakers = new Breakers({ logger }) } = options;
  const destination = destinationOf(options);
  const parts = partsOf(options, destination);
  const { name: group, balancer } = destination;

  const methods = Object.entries(options.endpoints).map(([key, { spec }]) => {
    const timeoutMs = spec.timeoutMs ?? options.timeoutMs;
    const breaker = breakers.command(
      {
        ...options.breaker,
        name: `${group}#${key}`,
        group,
        timeoutMs,
      },
      // Our own refusals say nothing of the service.
      { timeoutMs: Math.max(DEFAULT_TIMEOUT_MS, timeForAllTries(options)), countRejections: false },
    );
    const method = new Method({ dismiss404: options.dismiss404, ...spec }, breaker, parts);
    const call = (args: CallArguments = {}) =>
      method.call(args, fallbacksOf(options as FallbackOptions, key, spec, args));
    return { key, breaker, call };
  });

  const controls: ClientControls<string> = {
    balancer,
    breakers: Object.fromEntries(methods.map(({ key, breaker }) => [key, breaker])),
    close() {
      balancer.stop();
      parts.transport.close();
    },
  };
  const client = Object.fromEntries(methods.map(({ key, call }) => [key, call]));
  return Object.defineProperty(client, CONTROLS, { value: controls }) as HttpClient<Declared, Dismisses>;
}

/** What lies under a client's methods. */
export function controlsOf<Client extends object>(client: Client): ClientControls<keyof Client> {
  const controls = (client as { [CONTROLS]?: ClientControls<keyof Client> })[CONTROLS];
  if (controls) return controls;
  throw new RollcallError('INVALID_ARGUMENT', 'This is not a client that createHttpClient made.');
}

const toHttpError: ErrorDecoder = (...answer) => new HttpError(...answer);

function partsOf(options: ClientOptions, { balancer, basePath }: Destination): ClientParts {
  const { connectTimeoutMs = 2_000, maxReplyBytes = 64 * 1024 * 1024, followRedirects = false, tls } = options;
  const { headers = {}, query = {}, propagate = TRACE_HEADERS, encoder = jsonEncoder, interceptors = [] } = options;
  const { decoder = defaultDecoder, errorDecoder = toHttpError } = options;
  const { logLevel = 'NONE', logger = consoleLogger, secretNames = [] } = options;
  requireRange({ connectTimeoutMs, maxReplyBytes }, 1);
  if (!LOG_LEVELS.includes(logLevel))
    throw new RollcallError('INVALID_OPTION', `Set logLevel to one of ${LOG_LEVELS.join(', ')}.`);
  return {
    balancer,
    transport: new Transport({
      connectTimeoutMs,
      maxReplyBytes,
      followRedirects,
      tls,
      usesProxy: options.url !== undefined,
    }),
    defaults: { basePath, headers, query, propagate, encoder },
    interceptors,
    decoder,
    errorDecoder,
    log: logLevel === 'NONE' ? undefined : new CallLog(logLevel, logger, secretNames),
  };
}

/** Someone who allows a try a minute does not expect a default deadline to cut it short. */
function timeForAllTries({ balancer }: ClientOptions): number {
  const retry = retryOptionsOf(balancer?.retry);
  return Math.min((retry.attemptTimeoutMs ?? 0) * maxTriesOf(retry), LONGEST_TIMER_MS);
}

interface FallbackOptions {
  fallback?: UntypedFallbacks;
  fallbackFactory?: (cause: unknown) => UntypedFallbacks;
}

function fallbacksOf(
  { fallback, fallbackFactory }: FallbackOptions,
  key: string,
  { omissible }: EndpointSpec,
  call: CallArguments,
): Fallback<unknown>[] {
  const factories = [fallbackFactory, fallback?.[key] && (() => fallback)].filter((factory) => factory !== undefined);
  return factories.map((factory) => (cause) => {
    const answers = factory(cause);
    if (!answers[key]) throw cause;
    return answers[key](omissible ? { ...omissible, ...call } : call, cause);
  });
}
