import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';

/** Serves as a `node:http` request listener and as express middleware; without `next`, other paths get 404. */
export type Handler = (request: IncomingMessage, response: ServerResponse, next?: () => void) => void;

/** Splits a request target without decoding or normalising it. The query keeps its `?`. */
export function splitTarget(target = '/'): { path: string; query: string } {
  const mark = target.indexOf('?');
  return mark < 0 ? { path: target, query: '' } : { path: target.slice(0, mark), query: target.slice(mark) };
}

/** A path to serve under, with one slash in front and none behind. Empty for the root. */
export function baseOf(written = ''): string {
  return `/${written}`.replace(/\/+/g, '/').replace(/\/$/, '');
}

export function sendBody(response: ServerResponse, status: number, body: string, headers: OutgoingHttpHeaders): void {
  response.writeHead(status, {
    ...headers,
    'content-length': Buffer.byteLength(body),
    'x-content-type-options': 'nosniff',
  });
  response.end(body);
}

export function sendText(response: ServerResponse, status: number, text: string, headers?: OutgoingHttpHeaders): void {
  sendBody(response, status, text, { ...headers, 'content-type': 'text/plain; charset=utf-8' });
}

export function sendJson(response: ServerResponse, status: number, value: unknown): void {
  sendBody(response, status, JSON.stringify(value), { 'content-type': 'application/json' });
}

/** For logs and traces, as a parameter such as `;jsessionid=` may be a secret. */
export function withoutPathParameters(path: string): string {
  return path.replace(/;[^/]*/g, '');
}
