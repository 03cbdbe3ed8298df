import { discoveryServerList, type IRule, LoadBalancer } from '@rollcall/balancer';
import { Breaker, type BreakerOptions } from '@rollcall/breaker';
import { type Discovery, requireRange } from '@rollcall/core';
import type { Endpoint } from './endpoint';
import { HttpError, isClientError } from './http-error';
import { createTransport, prepareRequest } from './transport';
import type { CallArguments, Endpoints, Fallbacks, HttpClient } from './types';

export interface HttpClientOptions<Declared extends Endpoints> {
  /** The app name or VIP of the service. */
  service: string;
  discovery: Discovery;
  endpoints: Declared;
  /** Answers for a method whose call failed. A 4xx is the caller's error, and is thrown as it is. */
  fallback?: NoInfer<Fallbacks<Declared>>;
  /** For the whole of one call. Default 10,000. */
  timeoutMs?: number;
  /** Default 64 MiB. */
  maxReplyBytes?: number;
  rule?: IRule;
  /** Each method has a circuit of its own. */
  breaker?: Omit<BreakerOptions, 'name' | 'timeoutMs' | 'isCallerError'>;
}

type UntypedFallback = (call: CallArguments, cause: unknown) => unknown;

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
export function createHttpClient<Declared extends Endpoints>(
  options: HttpClientOptions<Declared>,
): HttpClient<Declared> {
  const { service, discovery, endpoints, rule, timeoutMs = 10_000, maxReplyBytes = 64 * 1024 * 1024 } = options;
  requireRange({ maxReplyBytes }, 1);
  const balancer = new LoadBalancer({ name: service, serverList: discoveryServerList(discovery, service), rule });
  const send = createTransport(maxReplyBytes);

  const methodFor = (key: string, { method, path }: Endpoint) => {
    const name = `${service}#${key}`;
    const breaker = new Breaker({ ...options.breaker, name, timeoutMs, isCallerError: isClientError });
    const fallback = options.fallback?.[key] as UntypedFallback | undefined;

    return async (call: CallArguments = {}): Promise<unknown> => {
      const request = prepareRequest(method, path, call);
      return breaker.run(
        async (signal) => {
          const reply = await balancer.execute((server) => send(server.origin, request, signal));
          if (reply.status >= 300) throw new HttpError(name, reply);
          return reply.body;
        },
        { signal: call.signal, fallback: fallback && ((cause) => fallback(call, cause)) },
      );
    };
  };

  const methods = Object.entries(endpoints).map(([key, endpoint]) => [key, methodFor(key, endpoint)]);
  return Object.fromEntries(methods) as HttpClient<Declared>;
}
