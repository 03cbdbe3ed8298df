import type { IncomingMessage, ServerResponse } from 'node:http';
import { Histogram, type Registry } from 'prom-client';

/** Times requests under the name that Spring Boot uses. Paths are no label, as there is no bound on them. */
export function measureRequests(metrics: Registry): (request: IncomingMessage, response: ServerResponse) => void {
  const seconds = new Histogram({
    name: 'http_server_requests_seconds',
    help: 'Time from a request to the end of its response.',
    labelNames: ['method', 'status'],
    registers: [metrics],
  });
  return (request, response) => {
    const end = seconds.startTimer();
    response.once('finish', () => end({ method: request.method, status: response.statusCode }));
  };
}
