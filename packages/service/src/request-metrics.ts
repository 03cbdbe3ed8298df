import type { IncomingMessage, ServerResponse } from 'node:http';
import type { TrafficBook } from '@rollcall/core';
import {
  combineTraffic,
  outcomeOfStatus,
  sumTraffic,
  type TrafficMeter,
  type TrafficReport,
} from '@rollcall/core/traffic';
import { Histogram, type Registry } from 'prom-client';

/** Times requests under the name that Spring Boot uses. Paths are no label, as there is no bound on them. */
export function measureRequests(
  metrics: Registry,
  served: TrafficMeter,
): (request: IncomingMessage, response: ServerResponse) => void {
  const seconds = new Histogram({
    name: 'http_server_requests_seconds',
    help: 'Time from a request to the end of its response.',
    labelNames: ['method', 'status'],
    registers: [metrics],
  });
  return (request, response) => {
    const end = seconds.startTimer();
    response.once('finish', () => {
      const tookSecs = end({ method: request.method, status: response.statusCode });
      served.count(outcomeOfStatus(response.statusCode), 1000 * tookSecs, performance.now());
    });
  };
}

/** What a service has answered, and the calls that it has made. */
export async function trafficReports(served: TrafficMeter, books: readonly TrafficBook[]): Promise<TrafficReport[]> {
  const nowMs = performance.now();
  return [
    sumTraffic('RollcallServed', '', [served.read(nowMs)]),
    ...combineTraffic((await Promise.all(books.map((book) => book.readCalls(nowMs)))).flat()),
  ];
}
