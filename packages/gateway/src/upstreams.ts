import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import {
  discoveryServerList,
  isIdempotent,
  LoadBalancer,
  type LoadBalancerOptions,
  type Server,
} from '@rollcall/balancer';
import type { Breaker, Breakers } from '@rollcall/breaker';
import { codeOf, type Discovery, type Logger, messageOf, quote, RollcallError } from '@rollcall/core';
import { Agent } from 'undici';
import type { GatewayResponse, RequestContext } from './context';
import { endToEnd } from './hop-by-hop';

const DEFAULT_TIMEOUT_MS = 30_000;
const CONNECT_TIMEOUT_MS = 2_000;

export interface UpstreamOptions {
  discovery: Discovery;
  breakers: Breakers;
  balancer: ((service: string) => Partial<LoadBalancerOptions>) | undefined;
  timeoutMs: number | undefined;
  logger: Logger;
}

interface Guards {
  balancer: LoadBalancer;
  breaker: Breaker;
}

/** Sends requests to services: breaker, then the balancer's retry loop, then undici. */
export class Upstreams {
  // The breaker times the wait for headers, and a body may be an endless stream.
  readonly #agent = new Agent({ connectTimeout: CONNECT_TIMEOUT_MS, headersTimeout: 0, bodyTimeout: 0 });
  readonly #guards = new Map<string, Guards>();
  readonly #options: UpstreamOptions;
  #knownServices: readonly string[] | undefined;

  constructor(options: UpstreamOptions) {
    this.#options = options;
  }

  /** Resolves when the headers have come. Any status is an answer, and counts as a success for the circuit. */
  async send(service: string, context: RequestContext): Promise<GatewayResponse> {
    const { balancer, breaker } = this.#guardsOf(service);
    const { request, incoming } = context;
    return breaker.run(
      (signal) =>
        balancer.execute((server, attemptSignal) => this.#request(server, context, attemptSignal), {
          signal,
          signalTimeoutMs: breaker.tuning.timeoutMs || undefined,
          idempotent: isIdempotent(request.method),
          canReplay: () => !incoming.readableDidRead,
          discard: ({ body }) => body.destroy(),
          headers: request.headers,
        }),
      { signal: context.signal },
    );
  }

  async close(): Promise<void> {
    for (const service of this.#guards.keys()) this.#drop(service);
    await this.#agent.destroy();
  }

  #guardsOf(name: string): Guards {
    const { discovery, breakers, timeoutMs, logger } = this.#options;
    // With no instance there is nothing to protect, and an open circuit would only delay the first to return.
    if (discovery.instances(name).length === 0)
      throw new RollcallError('NO_INSTANCE', `No instance of ${quote(name)} is up.`);
    this.#dropDeparted();
    let guards = this.#guards.get(name);
    if (guards) return guards;
    const own = this.#options.balancer?.(name);
    // A service's own status passes through, so none is retried unless the options say so.
    const retry = { onRetryAfter: false, ...own?.retry, statuses: own?.retry?.statuses ?? [] };
    guards = {
      balancer: new LoadBalancer({ name, serverList: discoveryServerList(discovery, name), logger, ...own, retry }),
      breaker: breakers.command(
        { name, timeoutMs, isCallerError: (error) => codeOf(error) === 'NO_INSTANCE' },
        { timeoutMs: DEFAULT_TIMEOUT_MS },
      ),
    };
    this.#guards.set(name, guards);
    return guards;
  }

  #dropDeparted(): void {
    const { discovery } = this.#options;
    const services = discovery.services();
    if (services === this.#knownServices) return;
    this.#knownServices = services;
    for (const service of this.#guards.keys()) if (discovery.instances(service).length === 0) this.#drop(service);
  }

  #drop(service: string): void {
    this.#guards.get(service)?.balancer.stop();
    this.#options.breakers.remove(service);
    this.#guards.delete(service);
  }

  async #request(
    server: Server,
    context: RequestContext,
    signal: AbortSignal | undefined,
  ): Promise<GatewayResponse & { body: Readable }> {
    const { request, incoming } = context;
    try {
      const { statusCode, headers, body } = await this.#agent.request({
        origin: server.origin,
        path: request.path + request.query,
        method: request.method,
        headers: request.headers,
        body: hasBody(incoming) ? (chunksOf(incoming) as unknown as Readable) : null,
        signal,
      });
      // A post filter may replace the body, or be busy when it fails; neither may leak it or crash the process.
      body.on('error', () => undefined);
      context.onEnd(() => body.destroy());
      return { status: statusCode, headers: endToEnd(headers), body };
    } catch (cause) {
      throw new RollcallError('CALL_FAILED', `Forwarding to ${server.origin} failed: ${messageOf(cause)}`, { cause });
    }
  }
}

function hasBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
}

/** undici destroys a stream when it cannot connect. This is not touched until it has, so another server can be tried. */
async function* chunksOf(incoming: IncomingMessage): AsyncGenerator<Buffer> {
  yield* incoming.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>;
}
