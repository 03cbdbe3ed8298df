import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';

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
