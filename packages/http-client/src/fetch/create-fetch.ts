import type { LoadBalancer } from '@rollcall/balancer';
import { ServiceDirectory } from '@rollcall/balancer/directory';
import { Breakers } from '@rollcall/breaker';
import { commandOf } from '@rollcall/breaker/gate';
import { UNTUNED_SERVICE } from '@rollcall/breaker/options';
import { type Discovery, isRollcallError, RollcallError } from '@rollcall/core';
import { VERSION_HEADER } from '@rollcall/core/model';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { withHidden } from '../reply';
import { inheritedHeaders, versionMarker } from '../request';
import { ServiceHosts } from '../service-hosts';
import { BREAKING_OPTIONS, PER_SERVICE_OPTIONS } from '../shared-options';
import { throughAgent } from './agent-fetch';
import { FetchCall, type FetchParts } from './fetch-call';
import { type FetchRequest, initOf, readRequest } from './fetch-request';
import { redirectOf } from './redirects';

const DEFAULT_TIMEOUT_MS = 30_000;
/** As in the Fetch standard. */
const MAX_REDIRECTS = 20;
/** Marks the options of a request that has already been through a balanced `fetch`. */
const SENT = Symbol.for('rollcall.sent');

export const FETCH_OPTIONS = {
  /** Where services are looked up. */
  discovery: option.value<Discovery>({ required: true }),
  /** From the end of the request until the reply's headers, over all tries. Default: 30 s. */
  timeoutMs: option.duration({ min: 1 }),
  /** What sends each request. Default: the global `fetch`. */
  fetch: option.value<typeof fetch>(),
  ...PER_SERVICE_OPTIONS,
  ...BREAKING_OPTIONS,
  logger: option.logger,
};

/** Each service has one breaker, `<service>#fetch`. */
export interface FetchOptions extends OptionsOf<typeof FETCH_OPTIONS> {}

/**
 * A standard `fetch` for which `http://<service>/…` goes to an instance of that service, with retries and a breaker.
 * URLs with a port, an address or a domain go where they did.
 *
 * @example
 * const fetch = createFetch({ discovery });
 * await fetch('http://payments/payments/42');
 */
export function createFetch(options: FetchOptions): typeof fetch {
  if (typeof (options.discovery as Partial<Discovery> | undefined)?.instances !== 'function')
    throw new RollcallError('INVALID_OPTION', 'Set discovery to a discovery client, such as service.discovery.');
  const resolved = resolveOptions('createFetch', FETCH_OPTIONS, options);
  const { discovery, timeoutMs, logger, breakers = new Breakers({ logger }) } = resolved;
  const directory = new ServiceDirectory(discovery, discovery.traffic ?? breakers.traffic, (name) => {
    breakers.remove(`${name}#fetch`);
  });
  const hosts = new ServiceHosts(directory, discovery.serviceTls, (name) => ({ logger, ...options.balancer?.(name) }));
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
      { timeoutMs: DEFAULT_TIMEOUT_MS, countRejections: false, unlessTuned: UNTUNED_SERVICE },
    );
    const headers = new Headers(request.headers);
    for (const [name, value] of Object.entries(inheritedHeaders(resolved, balancer.name)))
      if (!headers.has(name)) headers.set(name, value);
    for (const [name, value] of Object.entries(versionMarker(headers.get(VERSION_HEADER)) ?? {}))
      headers.set(name, value);
    const agent = options.fetch ? undefined : hosts.agentOf(balancer);
    const own = agent ? { ...parts, send: throughAgent(agent, send) } : parts;
    return new Promise((settle) => new FetchCall(balancer, commandOf(breaker), { ...request, headers }, own, settle));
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
