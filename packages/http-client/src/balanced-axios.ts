import { Readable, Stream } from 'node:stream';
import type { LoadBalancer, Server } from '@rollcall/balancer';
import { engineOf, ServiceDirectory } from '@rollcall/balancer/directory';
import { execute, safetyOf, type TryTrace } from '@rollcall/call';
import type { Discovery } from '@rollcall/core';
import { VERSION_HEADER } from '@rollcall/core/model';
import { type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { untraced } from '@rollcall/core/tracing';
import { TrafficBook } from '@rollcall/core/traffic';
import axios, {
  type AxiosAdapter,
  type AxiosInstance,
  type AxiosResponse,
  type GenericAbortSignal,
  type InternalAxiosRequestConfig,
} from 'axios';
import { inheritedHeaders, type Propagation, versionMarker } from './request';
import { ServiceHosts, urlAt } from './service-hosts';
import { PER_SERVICE_OPTIONS } from './shared-options';

export interface LoadBalanceOptions extends OptionsOf<typeof PER_SERVICE_OPTIONS> {}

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
  const { balancer: optionsFor, ...propagation } = resolveOptions('loadBalance', PER_SERVICE_OPTIONS, options);
  const directory = new ServiceDirectory(discovery, discovery.traffic ?? new TrafficBook());
  const hosts = new ServiceHosts(directory, discovery.serviceTls, (name) => optionsFor?.(name));
  // The instance's own `getUri` would put back the defaults that an interceptor has removed.
  const bare = new axios.Axios({});

  own.defaults.adapter = async (config) => {
    const written = bare.getUri(config);
    const url = URL.canParse(written) ? new URL(written) : undefined;
    const balancer = url && hosts.balancerOf(url);
    if (!balancer) return send(config);
    const sendToService: AxiosAdapter = (each) =>
      send({ ...each, httpsAgent: (each.httpsAgent as unknown) ?? hosts.agentOf(balancer) });
    return sendBalanced(sendToService, balancer, url, config, propagation);
  };
  return instance;
}

async function sendBalanced(
  send: AxiosAdapter,
  balancer: LoadBalancer,
  url: URL,
  config: InternalAxiosRequestConfig,
  propagation: Propagation,
): Promise<AxiosResponse> {
  const { method = 'get', timeout, data } = config as InternalAxiosRequestConfig<unknown>;
  const timeoutMs = timeout === undefined || timeout === 0 ? Infinity : timeout;
  const endsAtMs = performance.now() + timeoutMs;
  const headers = config.headers.concat().set(inheritedHeaders(propagation, balancer.name), false);
  headers.set(versionMarker(headers.get(VERSION_HEADER)));
  const safety = safetyOf(method);
  const callersSignal = config.signal as AbortSignal | undefined;
  const replies: (AxiosResponse | undefined)[] = [];
  let answer: AxiosResponse | undefined;

  const sendTry = async (server: Server, signal: AbortSignal | undefined, trace?: TryTrace): Promise<AxiosResponse> => {
    const progress = { wasRedirected: false };
    const target = urlAt(server, url);
    const stamps = trace?.stamp<Record<string, string>>({}, target.origin, target.pathname);
    try {
      const reply = await untraced(() =>
        send({
          ...config,
          url: target.href,
          baseURL: undefined,
          params: undefined,
          headers: headers.concat(stamps),
          proxy: false,
          signal: either(signal, callersSignal),
          // axios times the tries, so that a timeout is the error that its users know.
          timeout: timeoutMs === Infinity ? 0 : Math.max(1, Math.ceil(endsAtMs - performance.now())),
          beforeRedirect(...args) {
            progress.wasRedirected = true;
            config.beforeRedirect?.(...args);
          },
        }),
      );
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
    answer = await execute(
      engineOf(balancer),
      sendTry,
      {
        signal: callersSignal,
        signalTimeoutMs: timeoutMs,
        safe: safety === 'safe',
        idempotent: safety !== 'unsafe',
        canReplay: data instanceof Stream || data instanceof ReadableStream ? () => false : undefined,
        headers: Object.fromEntries(
          Object.entries(headers.toJSON()).map(([name, value]) => [name.toLowerCase(), value]),
        ),
      },
      method.toUpperCase(),
    );
    return Object.assign(answer, { config });
  } catch (error) {
    if (!axios.isAxiosError(error)) throw error;
    answer = error.response;
    for (const holder of [error, answer]) if (holder) holder.config = config;
    throw error;
  } finally {
    for (const reply of replies) if (reply !== answer && reply?.data instanceof Readable) reply.data.destroy();
  }
}

/**
 * A try's own signal is silent once it has its headers, and the caller's must still end the body. axios takes its
 * listener off when the body ends, whereas `AbortSignal.any` would leave something on a long-lived signal.
 */
function either(...given: (AbortSignal | undefined)[]): GenericAbortSignal {
  const signals = given.filter((signal) => signal !== undefined);
  return {
    get aborted() {
      return signals.some(({ aborted }) => aborted);
    },
    addEventListener(type: string, listener: () => void) {
      for (const signal of signals) signal.addEventListener(type, listener);
    },
    removeEventListener(type: string, listener: () => void) {
      for (const signal of signals) signal.removeEventListener(type, listener);
    },
  };
}
