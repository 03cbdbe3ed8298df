import type { IncomingMessage } from 'node:http';
import { discoveryServerList, LoadBalancer, type Server } from '@rollcall/balancer';
import { Breaker } from '@rollcall/breaker';
import { codeOf, type Discovery, messageOf, RollcallError } from '@rollcall/core';
import { Agent } from 'undici';
import type { GatewayResponse, RequestContext } from './context';
import { endToEnd } from './hop-by-hop';
import type { Route } from './route';

/** Sends requests to services: breaker, then balancer, then undici. */
export class Upstreams {
  // The breaker times the wait for headers, and a body may be an endless stream.
  readonly #agent = new Agent({ headersTimeout: 0, bodyTimeout: 0 });
  /** By the route's identity, so that they go when it does. */
  readonly #guards = new WeakMap<Route, { balancer: LoadBalancer; breaker: Breaker }>();
  readonly #discovery: Discovery;
  readonly #timeoutMs: number;

  constructor(discovery: Discovery, timeoutMs: number) {
    this.#discovery = discovery;
    this.#timeoutMs = timeoutMs;
  }

  /** Resolves when the headers have come. Any status is an answer, and counts as a success. */
  send(route: Route, context: RequestContext): Promise<GatewayResponse> {
    const { balancer, breaker } = this.#guardsOf(route);
    return breaker.run((signal) => balancer.execute((server) => this.#request(server, context, signal)), {
      signal: context.signal,
    });
  }

  async close(): Promise<void> {
    await this.#agent.destroy();
  }

  #guardsOf(route: Route): { balancer: LoadBalancer; breaker: Breaker } {
    const { service: name } = route;
    const guards = this.#guards.get(route) ?? {
      balancer: new LoadBalancer({ name, serverList: discoveryServerList(this.#discovery, name) }),
      // With no instance there is nothing to protect, and an open circuit would only delay the first to return.
      breaker: new Breaker({
        name,
        timeoutMs: this.#timeoutMs,
        isCallerError: (error) => codeOf(error) === 'NO_INSTANCE',
      }),
    };
    this.#guards.set(route, guards);
    return guards;
  }

  async #request(server: Server, context: RequestContext, signal: AbortSignal): Promise<GatewayResponse> {
    const { request, incoming } = context;
    try {
      const { statusCode, headers, body } = await this.#agent.request({
        origin: server.origin,
        path: request.path + request.query,
        method: request.method,
        headers: request.headers,
        body: hasBody(incoming) ? incoming : null,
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
