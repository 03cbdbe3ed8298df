import type { IncomingMessage, ServerResponse } from 'node:http';
import type { LoadBalancerOptions } from '@rollcall/balancer';
import { Breakers } from '@rollcall/breaker';
import { type Discovery, type Logger, requireRange, silentLogger } from '@rollcall/core';
import { RequestContext } from './context';
import { discoveryRoutes } from './discovery-routes';
import type { Filter } from './filter';
import { FilterChain } from './filter-chain';
import { chooseRoute } from './filters/choose-route';
import { explainError } from './filters/explain-error';
import { forward } from './filters/forward';
import { sanitizeRequest } from './filters/sanitize-request';
import { problemResponse } from './problem';
import { sendResponse } from './send-response';
import { Upstreams } from './upstreams';

export interface GatewayOptions {
  discovery: Discovery;
  /** They run beside the built-in filters, and before a built-in one of the same order. */
  filters?: readonly Filter[];
  /** How long a service may take to send its response headers. Default 30,000. */
  timeoutMs?: number;
  /** Called once for each service, as rules and filters must not be shared. */
  balancer?: (service: string) => Partial<LoadBalancerOptions>;
  /** Keeps, tunes and reports the circuits, one for each service under its name. Default: one of its own. */
  breakers?: Breakers;
  logger?: Logger;
}

export interface Gateway {
  /** A `node:http` request listener. */
  readonly handle: (request: IncomingMessage, response: ServerResponse) => void;
  /** Closes the connections to services. */
  stop(): Promise<void>;
}

export function createGateway(options: GatewayOptions): Gateway {
  const {
    discovery,
    filters = [],
    timeoutMs,
    balancer,
    logger = silentLogger,
    breakers = new Breakers({ logger }),
  } = options;
  if (timeoutMs !== undefined) requireRange({ timeoutMs }, 1);
  const upstreams = new Upstreams({ discovery, breakers, balancer, timeoutMs, logger });
  const builtIn = [sanitizeRequest, chooseRoute(discoveryRoutes(discovery)), forward(upstreams), explainError(logger)];
  const chain = new FilterChain([...filters, ...builtIn], logger);

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const context = new RequestContext(request, response);
    await chain.run(context);
    try {
      sendResponse(response, context.response ?? problemResponse(context.error));
    } catch (err) {
      logger.error({ err, route: context.route?.id }, 'A filter left a response that cannot be sent');
      for (const name of response.getHeaderNames()) response.removeHeader(name);
      sendResponse(response, problemResponse(err));
    }
  }

  return {
    handle: (request, response) => {
      // Reached only when not even an error can be sent any more.
      serve(request, response).catch(() => response.destroy());
    },
    stop: () => upstreams.close(),
  };
}
