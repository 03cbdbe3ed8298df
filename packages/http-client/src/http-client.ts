import type { LoadBalancer } from '@rollcall/balancer';
import { engineOf } from '@rollcall/balancer/directory';
import { type Breaker, Breakers, type Fallback } from '@rollcall/breaker';
import { UNTUNED_SERVICE } from '@rollcall/breaker/options';
import { maxTriesOf } from '@rollcall/call';
import { RollcallError } from '@rollcall/core';
import { type Resolved, resolveOptions } from '@rollcall/core/options';
import { LONGEST_TIMER_MS } from '@rollcall/core/time';
import { CallLog, consoleLogger } from './call-log';
import type { EndpointSpec } from './endpoint-spec';
import { type ClientParts, Method } from './method';
import {
  type CLIENT_OPTIONS,
  type Destination,
  destinationOf,
  HTTP_CLIENT_OPTIONS,
  type HttpClientOptions,
  type WithSource,
} from './options';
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
  const resolved = resolveOptions('An HTTP client', HTTP_CLIENT_OPTIONS, options);
  const { logger, breakers = new Breakers({ logger }) } = options;
  const destination = destinationOf(options);
  const parts = partsOf(resolved, destination, options.connectTimeoutMs ?? destination.balancer.connectTimeoutMs);
  const { name: group, balancer } = destination;

  const methods = Object.entries(options.endpoints).map(([key, { spec }]) => {
    const timeoutMs = spec.timeoutMs ?? options.timeoutMs;
    const breaker = breakers.command(
      { ...options.breaker, name: `${group}#${key}`, group, timeoutMs },
      // Our own refusals say nothing of the service.
      {
        timeoutMs: Math.max(DEFAULT_TIMEOUT_MS, timeForAllTries(balancer)),
        countRejections: false,
        unlessTuned: UNTUNED_SERVICE,
      },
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

function partsOf(
  options: Resolved<typeof CLIENT_OPTIONS>,
  { balancer, basePath }: Destination,
  connectTimeoutMs = options.connectTimeoutMs,
): ClientParts {
  const { service, headers, query, propagate, relayTokenTo, encoder, interceptors } = options;
  const isFixed = options.url !== undefined;
  const { decoder, errorDecoder, logLevel, logger = consoleLogger, secretNames } = options;
  return {
    balancer,
    transport: new Transport({
      ...options,
      connectTimeoutMs,
      usesProxy: isFixed,
      ...(isFixed ? { service: undefined } : { tls: options.tls ?? options.discovery?.serviceTls }),
    }),
    defaults: { service, basePath, headers, query, propagate, relayTokenTo, isFixed, encoder },
    interceptors,
    decoder,
    errorDecoder,
    log: logLevel === 'NONE' ? undefined : new CallLog(logLevel, logger, secretNames),
  };
}

/** Someone who allows a try a minute does not expect a default deadline to cut it short. */
function timeForAllTries(balancer: LoadBalancer): number {
  const { retry } = engineOf(balancer);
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
