import type { IncomingMessage, ServerResponse } from 'node:http';
import { encodeInstance, type Encoding, type Format, type Instance } from '@rollcall/core';
import { splitTarget } from '@rollcall/wire/messages';
import { type Body, byteLengthOf } from './pages';
import { Refusal } from './refusal';

/**
 * A request as a bare `express.Router()` hands it over. Routes use nothing that only an express app adds,
 * because on Node.js 20 an app costs six times as much as the router alone.
 */
export type Routed<Name extends string = never> = IncomingMessage & { params: Record<Name, string> };

export function queryOf(request: IncomingMessage): URLSearchParams {
  return new URLSearchParams(splitTarget(request.url).query);
}

export function isFromPeer(request: IncomingMessage): boolean {
  return request.headers['x-netflix-discovery-replication'] === 'true';
}

/** XML unless the caller asks for JSON. Eureka ignores q-values too. */
export function replyFormat({ headers: { accept } }: IncomingMessage): Format {
  if (!accept) return 'xml';
  if (/json/i.test(accept)) return 'json';
  if (/xml|\*\/\*|application\/\*/i.test(accept)) return 'xml';
  throw new Refusal(406, 'Accept application/json or application/xml.');
}

export function replyEncoding(request: IncomingMessage): Encoding {
  return { format: replyFormat(request), compact: /^compact$/i.test(String(request.headers['x-eureka-accept'])) };
}

export function acceptsGzip(request: IncomingMessage): boolean {
  return /gzip(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(request.headers['accept-encoding'] ?? '');
}

export function sendDocument(response: ServerResponse, format: Format, content: Body | string, status = 200): void {
  const body = typeof content === 'string' ? [Buffer.from(content)] : content;
  response.writeHead(status, {
    'content-type': `application/${format}`,
    'content-length': byteLengthOf(body),
    'cache-control': 'no-store',
    // Registered text must not become markup in a browser.
    'content-security-policy': "default-src 'none'",
  });
  response.cork();
  for (const page of body) response.write(page);
  response.end();
}

/** Where there is none, the answer is 404. */
export function sendInstance(request: Routed, response: ServerResponse, instance?: Instance, status = 200): void {
  const format = replyFormat(request);
  if (instance) sendDocument(response, format, encodeInstance(instance, format), status);
  else sendStatus(response, 404);
}

/** Replies to writes have no body, a 404 included: Jersey clients would try to read it as an instance. */
export function sendStatus(response: ServerResponse, status: number): void {
  response.statusCode = status;
  response.end();
}
