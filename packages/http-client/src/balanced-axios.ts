import { isIP } from 'node:net';
import { finished, Readable, Stream } from 'node:stream';
import { discoveryServerList, LoadBalancer, type LoadBalancerOptions, type Server } from '@rollcall/balancer';
import { safetyOf } from '@rollcall/balancer/internal';
import { type Discovery, RollcallError } from '@rollcall/core';
import { quote, withoutBrackets } from '@rollcall/core/internal';
import axios, {
  type AxiosAdapter,
  type AxiosInstance,
  type AxiosResponse,
  type InternalAxiosRequestConfig,
} from 'axios';
import { inheritedHeaders, TRACE_HEADERS } from './request';

export interface LoadBalanceOptions {
  /** Called once for each service, as rules and filters must not be shared. */
  balancer?: (service: string) => Partial<LoadBalancerOptions>;
  /** Headers to carry over from the incoming request. Default: `TRACE_HEADERS`. */
  propagate?: readonly string[];
}

/** Describes an instance by shape, so that one from another copy of axios fits too. */
type AnyAxios = { defaults: { adapter?: unknown }; getUri(config?: never): string };

/**
 * Makes `http://payment-service/x` go to an instance of that service, with retries, as `@LoadBalanced` does.
 * URLs with a port, an address or a host that is no service, such as `example.com`, go where they did.
 */
export function loadBalance<Instance extends AnyAxios>(
  instance: Instance,
  discovery: Discovery,
  options: LoadBalanceOptions = {},
): Instance {
  const own = instance as unknown as AxiosInstance;
  const send = axios.getAdapter(own.defaults.adapter);
  const balancers = new Map<string, LoadBalancer>();

  const balancerFor = (service: string): LoadBalancer | undefined => {
    if (!balancers.has(service) && discovery.instances(service).length > 0) {
      const serverList = discoveryServerList(discovery, service);
      balancers.set(service, new LoadBalancer({ name: service, serverList, ...options.balancer?.(service) }));
    }
    return balancers.get(service);
  };

  own.defaults.adapter = async (config) => {
    const written = own.getUri(config);
    const url = URL.canParse(written) ? new URL(written) : undefined;
    if (!url || url.port !== '' || url.hostname === 'localhost' || isIP(withoutBrackets(url.hostname)))
      return send(config);
    const balancer = balancerFor(url.hostname);
    if (balancer) return sendBalanced(send, balancer, url, config, options.propagate ?? TRACE_HEADERS);
    if (url.hostname.includes('.')) return send(config);
    // A bare name must not fall through to DNS, where it may be someone else's.
    throw new RollcallError(
      'NO_INSTANCE',
      `No instance of ${quote(url.hostname)} is up. Check that one is registered.`,
    );
  };
  return instance;
}

async function sendBalanced(
  send: AxiosAdapter,
  balancer: LoadBalancer,
  url: URL,
  config: InternalAxiosRequestConfig,
  propagate: readonly string[],
): Promise<AxiosResponse> {
  const { method = 'get', timeout, data } = config as InternalAxiosRequestConfig<unknown>;
  const timeoutMs = timeout === undefined || timeout === 0 ? Infinity : timeout;
  const endsAtMs = performance.now() + timeoutMs;
  const headers = config.headers.concat().set(inheritedHeaders(propagate), false);
  const safety = safetyOf(method);
  const callersSignal = config.signal as AbortSignal | undefined;
  const replies: (AxiosResponse | undefined)[] = [];
  let standing: AxiosResponse | undefined;

  const attempt = async (server: Server, signal: AbortSignal | undefined): Promise<AxiosResponse> => {
    const target = new URL(server.origin + url.pathname + url.search);
    // As in Spring, a caller that asks for TLS gets it, whatever the instance has registered.
    if (url.protocol === 'https:') Object.assign(target, { protocol: url.protocol, port: server.port });
    Object.assign(target, { username: url.username, password: url.password });
    const progress = { wasRedirected: false };
    try {
      const reply = await send({
        ...config,
        url: target.href,
        baseURL: undefined,
        params: undefined,
        headers: headers.concat(),
        proxy: false,
        signal,
        // axios times the tries, so that a timeout is the error that its users know.
        timeout: timeoutMs === Infinity ? 0 : Math.max(1, Math.ceil(endsAtMs - performance.now())),
        beforeRedirect(...args) {
          progress.wasRedirected = true;
          config.beforeRedirect?.(...args);
        },
      });
      replies.push(reply);
      return reply;
    } catch (error) {
      if (axios.isAxiosError(error)) replies.push(error.response);
      // The first hop took the request, even if the second could not be reached.
      throw progress.wasRedirected ? Object.assign(error as Error, { neverConnected: false }) : error;
    }
  };

  // Interceptors that repeat a request must see the service's name, and not one instance's address.
  try {
    standing = await balancer.execute(attempt, {
      signal: callersSignal,
      signalTimeoutMs: timeoutMs,
      safe: safety === 'safe',
      idempotent: safety !== 'unsafe',
      canReplay: data instanceof Stream || data instanceof ReadableStream ? () => false : undefined,
      headers: Object.fromEntries(Object.entries(headers.toJSON()).map(([name, value]) => [name.toLowerCase(), value])),
    });
    if (standing.data instanceof Readable && callersSignal) endWith(callersSignal, standing.data);
    return Object.assign(standing, { config });
  } catch (error) {
    if (!axios.isAxiosError(error)) throw error;
    standing = error.response;
    for (const holder of [error, standing]) if (holder) holder.config = config;
    throw error;
  } finally {
    for (const reply of replies) if (reply !== standing && reply?.data instanceof Readable) reply.data.destroy();
  }
}

/** A try's own signal is silent once it has its headers, but the caller's must still end the body, as in axios. */
function endWith(signal: AbortSignal, body: Readable): void {
  const cancel = (): void => void body.destroy(new axios.CanceledError());
  signal.addEventListener('abort', cancel);
  finished(body, () => {
    signal.removeEventListener('abort', cancel);
  });
}
