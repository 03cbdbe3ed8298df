import { type Tally, TallyHistogram } from '@rollcall/breaker/metrics';
import type { TrafficBook } from '@rollcall/core';
import { outcomeOfStatus } from '@rollcall/core/traffic';
import { Gauge, type Metric, type Registry } from 'prom-client';
import type { RequestContext } from '../../request/context';
import type { Filter } from '../../request/filter';

/** Automatic routes take their names from whoever registers, so their number must be bounded. */
const MAX_ROUTE_LABELS = 2_000;
/** nginx's status for a caller that left before its answer. */
const CALLER_LEFT = 499;

type OnEnd = (context: RequestContext, status: number, durationMs: number, nowMs: number) => void;

/** It runs first of all, so that it sees the requests that another filter refuses. */
export function observer(name: string, onEnd: OnEnd, onBegin?: () => void): Filter {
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
