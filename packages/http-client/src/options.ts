import {
  discoveryServerList,
  LoadBalancer,
  type LoadBalancerOptions,
  type ServerAddress,
  staticServerList,
} from '@rollcall/balancer';
import { LOAD_BALANCER_OPTIONS } from '@rollcall/balancer/options';
import { type Discovery, type Logger, RollcallError } from '@rollcall/core';
import { parseHttpUrl } from '@rollcall/core/addresses';
import { option, type OptionsOf } from '@rollcall/core/options';
import type { ClientTls } from '@rollcall/wire/tls';
import { LOG_LEVELS } from './call-log';
import { type Decoder, defaultDecoder, type ErrorDecoder, HttpError } from './reply';
import type { OutgoingRequest } from './request';
import { type Encoder, jsonEncoder } from './request-body';
import { BREAKING_OPTIONS, PROPAGATION_OPTIONS } from './shared-options';
import type { Endpoints, Fallbacks, Query } from './types';

/** Runs once for each call, under its deadline, before a server is chosen. */
export type Interceptor = (request: OutgoingRequest, signal: AbortSignal) => void | Promise<void>;

export const CLIENT_OPTIONS = {
  /** The app name or VIP to look up. */
  service: option.text(),
  /** Where `service` is looked up. */
  discovery: option.value<Discovery>(),
  /** A fixed address, with any base path, in place of discovery. Only this honours `HTTP_PROXY` and its kin. */
  url: option.text({ key: 'url' }),
  /** A fixed list to balance over. */
  servers: option.value<readonly ServerAddress[]>(),
  /** Each method's breaker is `<name>#<method>`. Default: the service, or the URL's host. */
  name: option.text(),
  /** A path in front of every endpoint's. Default: none. */
  basePath: option.text(),
  /** Sent with every call. */
  headers: option.value<Readonly<Record<string, string>>>({ default: {} }),
  /** Added to every call. */
  query: option.value<Query>({ default: {} }),
  /** They may change each request, in order, before it is sent. */
  interceptors: option.value<readonly Interceptor[]>({ default: [] }),
  /** Writes a request's body. Default: as JSON. */
  encoder: option.value<Encoder>({ default: jsonEncoder }),
  /** Reads a reply's body. Default: as JSON, text or a `Buffer`, by its type. */
  decoder: option.value<Decoder>({ default: defaultDecoder }),
  /** Makes the error for a reply that is not 2xx. Default: an `HttpError`. */
  errorDecoder: option.value<ErrorDecoder>({ default: (...answer) => new HttpError(...answer) }),
  /** The deadline of a call, over all its tries. Default: 10 s, or the time for all its tries if that is longer. */
  timeoutMs: option.duration({ min: 1 }),
  /** How long a connection may take to open. It beats the balancer's. */
  connectTimeoutMs: option.duration({ default: 2_000, min: 1, key: 'connectTimeout' }),
  /** The largest reply, after inflating. */
  maxReplyBytes: option.size({ default: 64 * 1024 * 1024, min: 1 }),
  /** Whether a redirect is followed. */
  followRedirects: option.flag({ default: false, key: 'followRedirects' }),
  /** Certificates to trust and to show. Default: the `serviceTls` of its discovery, or else those that Node.js trusts. */
  tls: option.value<ClientTls>(),
  /** Tunes the choice of an instance, and retries. */
  balancer: option.nested<Partial<LoadBalancerOptions>>(LOAD_BALANCER_OPTIONS),
  /** How much of each call is logged. */
  logLevel: option.choice(LOG_LEVELS, { default: 'NONE', key: 'loggerLevel' }),
  /** More names of headers and fields to mask in the log. */
  secretNames: option.list({ default: [] }),
  /** Default: the lines that `logLevel` asks for go to standard error, and nothing else is logged. */
  logger: option.value<Logger>(),
  ...PROPAGATION_OPTIONS,
  ...BREAKING_OPTIONS,
};

/** The first of `url`, `balancer.serverList`, `servers` and `discovery` that is given says where calls go. */
export interface ClientOptions extends OptionsOf<typeof CLIENT_OPTIONS> {}

export const HTTP_CLIENT_OPTIONS = {
  ...CLIENT_OPTIONS,
  endpoints: option.value<unknown>({ required: true }),
  dismiss404: option.flag(),
  fallback: option.value<unknown>(),
  fallbackFactory: option.value<unknown>(),
};

export interface HttpClientOptions<
  Declared extends Endpoints,
  Dismisses extends boolean = false,
> extends ClientOptions {
  /** The methods by name, each made with `get`, `post` and so on. */
  endpoints: Declared;
  /** A 404 gives undefined, from every method. Default false. */
  dismiss404?: Dismisses;
  /** Answers for a method whose call failed. A 4xx is the caller's error, and is thrown as it is. */
  fallback?: NoInfer<Fallbacks<Declared, Dismisses>>;
  /** Called at each failure, with its cause. Its answer is tried before `fallback`'s. */
  fallbackFactory?: (cause: unknown) => NoInfer<Fallbacks<Declared, Dismisses>>;
}

/** `Given` is inferred as the keys that were written, and one of them must say where the servers are. */
export type WithSource<Given extends PropertyKey> = { [Key in Given]?: unknown } & ([
  Given & ('discovery' | 'servers' | 'url' | 'balancer'),
] extends [never]
  ? { discovery: Discovery }
  : unknown);

export interface Destination {
  name: string;
  balancer: LoadBalancer;
  /** Empty, or with a first slash and no last. */
  basePath: string;
}

export function destinationOf(options: ClientOptions): Destination {
  const { service, discovery, url, servers, logger, basePath = '' } = options;
  const fixed = url === undefined ? undefined : parseUrl(url);
  const serverList =
    (fixed && staticServerList([fixed.origin])) ??
    options.balancer?.serverList ??
    (servers && staticServerList(servers)) ??
    (discovery && service !== undefined ? discoveryServerList(discovery, service) : undefined);
  const name = options.name ?? service ?? fixed?.host;
  if (!serverList || name === undefined) {
    throw new RollcallError(
      'INVALID_OPTION',
      'Say where calls go: a service with discovery or with servers, or a url.',
    );
  }
  // A fixed address has no zone or metadata, so no filter could let it through.
  const balancer = new LoadBalancer({
    name: service ?? name,
    logger,
    traffic: discovery?.traffic ?? serverList.traffic ?? options.breakers?.traffic,
    ...options.balancer,
    serverList,
    ...(fixed && { filters: [] }),
  });
  const segments = `${fixed?.pathname ?? ''}/${basePath}`.split('/').filter((segment) => segment !== '');
  return { name, balancer, basePath: segments.map((segment) => `/${segment}`).join('') };
}

export function parseUrl(text: string): URL {
  const url = parseHttpUrl(text);
  if (url && !url.search) return url;
  throw new RollcallError(
    'INVALID_OPTION',
    'The url must be http(s), with no query or credentials; use query and headers.',
  );
}
