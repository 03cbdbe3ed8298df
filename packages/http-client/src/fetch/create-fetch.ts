import type { LoadBalancer, LoadBalancerOptions } from '@rollcall/balancer';
import { Breakers, type Tuning } from '@rollcall/breaker';
import { commandOf } from '@rollcall/breaker/internal';
import { type Discovery, isRollcallError, type Logger, RollcallError } from '@rollcall/core';
import { type OptionNames, requireRange, warnOfUnknown } from '@rollcall/core/internal';
import { withHidden } from '../reply';
import { inheritedHeaders, TRACE_HEADERS } from '../request';
import { ServiceHosts } from '../service-hosts';
import { FetchCall, type FetchParts } from './fetch-call';
import { type FetchRequest, initOf, readRequest } from './fetch-request';
import { redirectOf } from './redirects';

const DEFAULT_TIMEOUT_MS = 30_000;
/** As in the Fetch standard. */
const MAX_REDIRECTS = 20;
/** Marks the options of a request that has already been through a balanced `fetch`. */
const SENT = Symbol.for('rollcall.sent');

export interface FetchOptions {
  /** Where services are looked up. */
  discovery: Discovery;
  /** From the end of the request until the reply's headers, over all tries. Default 30,000. */
  timeoutMs?: number;
  /** Called once for each service, as rules and filters must not be shared. */
  balancer?: (service: string) => Partial<LoadBalancerOptions>;
  /** For each service's breaker, `<service>#fetch`. */
  breaker?: Omit<Tuning, 'timeoutMs'>;
  /** Where the breakers are kept, tuned and reported: `service.breakers`, for example. Default: one of its own. */
  breakers?: Breakers;
  /** Headers to carry over from the incoming request, to services only. Default: `TRACE_HEADERS`. */
  propagate?: readonly string[];
  /** What sends each request. Default: the global `fetch`. */
  fetch?: typeof fetch;
  /** Default: nothing is logged. */
  logger?: Logger;
}

// prettier-ignore
const OPTION_NAMES: OptionNames<FetchOptions> = {
  discovery: 1, timeoutMs: 1, balancer: 1, breaker: 1, breakers: 1, propagate: 1, fetch: 1, logger: 1,
};

/**
 * A standard `fetch` for which `http://<service>/…` goes to an instance of that service, with retries and a breaker.
 * URLs with a port, an address or a domain go where they did.
 *
 * @example
 * const fetch = createFetch({ discovery });
 * await fetch('http://payments/payments/42');
 */
export function createFetch(options: FetchOptions): typeof fetch {
  const { discovery, timeoutMs, logger, breakers = new Breakers({ logger }), propagate = TRACE_HEADERS } = options;
  if (typeof (discovery as Partial<Discovery> | undefined)?.instances !== 'function')
    throw new RollcallError('INVALID_OPTION', 'Set discovery to a discovery client, such as service.discovery.');
  if (timeoutMs !== undefined) requireRange({ timeoutMs }, 1);
  warnOfUnknown('createFetch', options, OPTION_NAMES);
  const hosts = new ServiceHosts(discovery, options.balancer, logger);
  const installed = globalThis.fetch;
  // The global is looked up at each call, so that a mock is found. It may be this very function, or wrap it.
  const send: typeof fetch = options.fetch ?? ((input, init) => fetch(input, { ...init, [SENT]: true } as RequestInit));
  const parts: FetchParts = {
    send,
    unread: new FinalizationRegistry((call) => {
      call.abandon(undefined);
    }),
  };

  const callService = (balancer: LoadBalancer, request: FetchRequest): Promise<Response> => {
    const breaker = breakers.command(
      { ...options.breaker, name: `${balancer.name}#fetch`, group: balancer.name, timeoutMs },
      { timeoutMs: DEFAULT_TIMEOUT_MS, countRejections: false },
    );
    const headers = new Headers(request.headers);
    for (const [name, value] of Object.entries(inheritedHeaders(propagate)))
      if (!headers.has(name)) headers.set(name, value);
    return new Promise((settle) => new FetchCall(balancer, commandOf(breaker), { ...request, headers }, parts, settle));
  };

  // Redirects are followed here, as each hop is a request of its own that may or may not be repeated.
  const follow = async (request: FetchRequest, hops: number): Promise<Response> => {
    const balancer = hosts.balancerOf(request.url);
    const response = await (balancer ? callService(balancer, request) : send(request.url, initOf(request)));
    const next = redirectOf(request, response);
    if (!next) return shownAs(response, request.url.href, hops > 0);
    await response.body?.cancel();
    if (next instanceof Error) throw next;
    if (hops >= MAX_REDIRECTS) throw new TypeError(`fetch failed: there were more than ${MAX_REDIRECTS} redirects`);
    return follow(next, hops + 1);
  };

  return async (input, init) => {
    if (init && SENT in init) return installed(input, init);
    try {
      const written = typeof input === 'object' && 'url' in input ? input.url : String(input);
      const url = URL.canParse(written) ? new URL(written) : undefined;
      return await (url && hosts.balancerOf(url) ? follow(await readRequest(url, input, init), 0) : send(input, init));
    } catch (error) {
      if (isRollcallError(error)) Error.captureStackTrace(error);
      throw error;
    }
  };
}

/** A `Response` has no way to be given these. */
function shownAs(response: Response, url: string, redirected: boolean): Response {
  const clone = response.clone.bind(response);
  const fields = { url, redirected, type: 'basic', clone: () => shownAs(clone(), url, redirected) };
  return withHidden(response, fields);
}
