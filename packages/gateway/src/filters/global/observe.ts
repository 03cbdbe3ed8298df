import { type Tally, TallyHistogram } from '@rollcall/breaker/metrics';
import type { Logger, TrafficBook } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { outcomeOfStatus } from '@rollcall/core/traffic';
import { Gauge, type Metric, type Registry } from 'prom-client';
import type { RequestContext } from '../../request/context';
import type { Filter } from '../../request/filter';
import { isGatewayError } from '../../request/problem';
import { traceIdOf } from '../../request/request-trace';

/** Automatic routes take their names from whoever registers, so their number must be bounded. */
const MAX_ROUTE_LABELS = 2_000;
/** A pipe writes only a short line in one piece, so with a longer path two workers' lines could be mixed. */
const MAX_LOGGED_PATH = 1_024;
/** nginx's status for a caller that left before its answer. */
const CALLER_LEFT = 499;

type OnEnd = (context: RequestContext, status: number, durationMs: number, nowMs: number) => void;

/** It runs first of all, so that it sees the requests that another filter refuses. */
function observer(name: string, onEnd: OnEnd, onBegin?: () => void): Filter {
  return {
    name,
    type: 'pre',
    order: -2000,
    run(context) {
      const startMs = performance.now();
      onBegin?.();
      context.onEnd(() => {
        const nowMs = performance.now();
        onEnd(context, context.caller.status ?? CALLER_LEFT, nowMs - startMs, nowMs);
      });
    },
  };
}

/** The query is left out, as it may hold a token. */
export function accessLog(logger: Logger, requestIdHeader: string): Filter {
  return observer('access-log', (context, status, durationMs) => {
    const { incoming, caller, path, routing, route, clientAddress, user, responseHeaders } = context;
    const fields = {
      method: incoming.method,
      path: shortened(routing.basePath + path.withoutParameters),
      route: route?.id,
      status,
      grpcStatus: caller.grpcStatus,
      stalled: caller.hasStalled || undefined,
      durationMs: Math.round(durationMs * 10) / 10,
      client: clientAddress,
      user: user?.name,
      reason: reasonOf(context.error),
      requestId: responseHeaders[requestIdHeader],
      traceId: traceIdOf(context),
    };
    logger.info(fields, 'Request');
  });
}

/** Why the gateway itself has refused a request. */
function reasonOf(error: unknown): string | undefined {
  return isGatewayError(error) && error.status !== 404 ? shortened(messageOf(error.cause ?? error)) : undefined;
}

function shortened(path: string): string {
  return path.length > MAX_LOGGED_PATH ? `${path.slice(0, MAX_LOGGED_PATH)}…` : path;
}

export function requestMetrics(metrics: Registry, traffic: TrafficBook, countTunnels: () => number): Filter {
  const registers = [metrics];
  let inFlight = 0;
  new Gauge({
    name: 'rollcall_gateway_requests_in_flight',
    help: 'Requests and WebSockets that are open.',
    registers,
    collect() {
      this.set(inFlight + countTunnels());
    },
  });
  const seconds = new TallyHistogram(
    'rollcall_gateway_requests_seconds',
    'Time from a request to the end of its response.',
  );
  metrics.registerMetric(seconds as unknown as Metric);
  const routes = new Map<string, Map<number, Tally>>();
  const tallyOf = (id: string, status: number): Tally => {
    const route = routes.size < MAX_ROUTE_LABELS || routes.has(id) ? id : '(other)';
    let tallies = routes.get(route);
    if (!tallies) routes.set(route, (tallies = new Map<number, Tally>()));
    let tally = tallies.get(status);
    if (!tally) tallies.set(status, (tally = seconds.add({ route, status })));
    return tally;
  };
  const record: OnEnd = ({ route }, status, durationMs, nowMs) => {
    const id = route?.id ?? '';
    inFlight--;
    tallyOf(id, status).observe(durationMs / 1000);
    const outcome = status === CALLER_LEFT ? 'abandoned' : outcomeOfStatus(status);
    traffic.routes.of(id, nowMs).count(outcome, durationMs, nowMs);
  };
  return observer('metrics', record, () => inFlight++);
}
