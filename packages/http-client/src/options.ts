import type { ConnectionOptions } from 'node:tls';
import {
  discoveryServerList,
  LoadBalancer,
  type LoadBalancerOptions,
  type ServerAddress,
  staticServerList,
} from '@rollcall/balancer';
import type { Breakers, Tuning } from '@rollcall/breaker';
import { type Discovery, type Logger, RollcallError } from '@rollcall/core';
import { type OptionNames, parseHttpUrl, sharingTraffic } from '@rollcall/core/internal';
import type { CallLogLevel } from './call-log';
import type { Decoder, ErrorDecoder } from './reply';
import type { OutgoingRequest } from './request';
import type { Encoder } from './request-body';
import type { Endpoints, Fallbacks, Query } from './types';

/** Runs once for each call, under its deadline, before a server is chosen. */
export type Interceptor = (request: OutgoingRequest, signal: AbortSignal) => void | Promise<void>;

/** The first of `url`, `balancer.serverList`, `servers` and `discovery` that is given says where calls go. */
export interface ClientOptions {
  /** The app name or VIP to look up. */
  service?: string;
  /** Where `service` is looked up. */
  discovery?: Discovery;
  /** A fixed address, with any base path. Only this honours `HTTP_PROXY` and its kin. */
  url?: string;
  /** A fixed list to balance over. */
  servers?: readonly ServerAddress[];
  /** Each method's breaker is `<name>#<method>`. Default: the service, or the URL's host. */
  name?: string;
  /** A path in front of every endpoint's. Default: none. */
  basePath?: string;
  /** Sent with every call. */
  headers?: Readonly<Record<string, string>>;
  /** Added to every call. */
  query?: Query;
  /** They may change each request, in order, before it is sent. */
  interceptors?: readonly Interceptor[];
  /** Headers to carry over from the incoming request. Default: `TRACE_HEADERS`. */
  propagate?: readonly string[];
  /** Writes a request's body. Default: as JSON. */
  encoder?: Encoder;
  /** Reads a reply's body. Default: as JSON, text or a `Buffer`, by its type. */
  decoder?: Decoder;
  /** Makes the error for a reply that is not 2xx. Default: an `HttpError`. */
  errorDecoder?: ErrorDecoder;
  /** The deadline of a call, over all its tries. Default 10,000. */
  timeoutMs?: number;
  /** Default 2,000. */
  connectTimeoutMs?: number;
  /** After inflating. Default 64 MiB. */
  maxReplyBytes?: number;
  /** Default false. */
  followRedirects?: boolean;
  /** Certificates to trust and to show. Default: those that Node.js trusts. */
  tls?: Pick<ConnectionOptions, 'ca' | 'cert' | 'key' | 'pfx' | 'passphrase' | 'servername' | 'rejectUnauthorized'>;
  /** Tunes the choice of an instance, and retries. */
  balancer?: Partial<LoadBalancerOptions>;
  /** For each method's breaker. */
  breaker?: Omit<Tuning, 'timeoutMs'>;
  /** Where the breakers are kept, tuned and reported: `service.breakers`, for example. Default: one of its own. */
  breakers?: Breakers;
  /** Default `NONE`. */
  logLevel?: CallLogLevel;
  /** More names of headers and fields to mask in the log. */
  secretNames?: readonly string[];
  /** Default: the lines that `logLevel` asks for go to standard error, and nothing else is logged. */
  logger?: Logger;
}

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

// prettier-ignore
export const OPTION_NAMES: OptionNames<HttpClientOptions<Endpoints>> = {
  service: 1, discovery: 1, url: 1, servers: 1, name: 1, basePath: 1, headers: 1, query: 1, interceptors: 1,
  propagate: 1, encoder: 1, decoder: 1, errorDecoder: 1, timeoutMs: 1, connectTimeoutMs: 1, maxReplyBytes: 1,
  followRedirects: 1, tls: 1, balancer: 1, breaker: 1, breakers: 1, logLevel: 1, secretNames: 1, logger: 1,
  endpoints: 1, dismiss404: 1, fallback: 1, fallbackFactory: 1,
};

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
    ...options.balancer,
    serverList: sharingTraffic(serverList, discovery ?? options.breakers),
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
