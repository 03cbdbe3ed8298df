import { type IncomingMessage, type OutgoingHttpHeaders, type ServerResponse, STATUS_CODES } from 'node:http';
import { finished, Readable } from 'node:stream';
import type { Logger } from '@rollcall/core';
import { commaItems } from '@rollcall/core/internal';
import type { RequestContext } from './context';
import type { GatewayResponse } from './messages';
import { noRoute, problemResponse } from './problem';
import { leaveToTunnel } from './upgrades';

/** How long the rest of an unwanted upload is let through. Closing at once could reset the answer away. */
const LINGER_MS = 5_000;
/** Node.js sends headers as they came only ahead of bytes. Ahead of text, or with `flushHeaders`, it recodes them. */
const NO_BYTES = Buffer.alloc(0);
/** Headers that are lists, to which the app that the gateway is mounted in may already have added. */
const LIST_HEADERS = new Set(['set-cookie', 'vary', 'link', 'via', 'server-timing', 'access-control-expose-headers']);

/** The last step of a request: sends what the filters have left, or hands the request to the app behind the gateway. */
export function respond(context: RequestContext, logger: Logger): void {
  const { caller, response, routing } = context;
  const { outgoing } = caller;
  if (caller.next && routing.appTarget !== undefined && !response) {
    caller.askForBody();
    setHeaders(outgoing, withAppsLists(outgoing, { ...context.responseHeaders }));
    context.incoming.url = routing.appTarget;
    caller.next();
    return;
  }
  try {
    send(context, response ?? problemResponse(context.error ?? noRoute()));
  } catch (err) {
    logger.error({ err, route: context.route?.id }, 'A filter left a response that cannot be sent');
    for (const name of outgoing.getHeaderNames()) outgoing.removeHeader(name);
    send(context, problemResponse(err));
  }
}

function send(
  { caller: { outgoing }, forwarded, responseHeaders, incoming }: RequestContext,
  { status, headers, body, isChunked }: GatewayResponse,
): void {
  const openTunnel = forwarded?.openTunnel;
  if (status === 101 && openTunnel) {
    outgoing.statusCode = status;
    setHeaders(outgoing, headers);
    setHeaders(outgoing, responseHeaders);
    openTunnel(outgoing.getHeaders());
    leaveToTunnel(outgoing);
    return;
  }

  if (!incoming.complete) outgoing.once('finish', discardRest.bind(undefined, incoming));
  const isWhole = !(body instanceof Readable);
  const describesOther = incoming.method === 'HEAD' || status === 304;
  const all: OutgoingHttpHeaders = {};
  const ownLength = copyHeaders(headers, all);
  const statedLength = copyHeaders(responseHeaders, all) ?? ownLength;
  // A filter may have replaced the upstream's body and left its length behind.
  const length =
    isWhole && !describesOther && !(isChunked && statedLength === undefined)
      ? Buffer.byteLength(body ?? '')
      : statedLength;
  // It goes last: once Node.js knows the length, it recodes Content-Disposition, and can turn a name into line breaks.
  if (length !== undefined && status !== 204) all['content-length'] = length;
  outgoing.writeHead(status, STATUS_CODES[status] ?? 'unknown', withAppsLists(outgoing, all));
  if (isWhole) {
    outgoing.end(typeof body === 'string' ? Buffer.from(body) : body);
    return;
  }
  // An event stream may stay quiet for long, and its caller is waiting for the headers.
  if (body.readableLength === 0) outgoing.write(NO_BYTES);
  // Once the status has gone, all that can be done about a failure is to hang up.
  finished(body, (error) => error && outgoing.destroy());
  if (outgoing.closed) body.destroy();
  else body.pipe(outgoing.once('close', () => body.destroy()));
}

/** Copies all but the length, which it returns. */
function copyHeaders(from: OutgoingHttpHeaders, to: OutgoingHttpHeaders): OutgoingHttpHeaders['content-length'] {
  let length;
  for (const written of Object.keys(from)) {
    const name = written.toLowerCase();
    const value = from[written];
    if (name === 'content-length') length = value as string | number | undefined;
    else if (value !== undefined) to[name] = value;
  }
  return length;
}

/** Puts what the app has set before our own values, in place. */
function withAppsLists(outgoing: ServerResponse, headers: OutgoingHttpHeaders): OutgoingHttpHeaders {
  for (const name of outgoing.getHeaderNames()) {
    const own = LIST_HEADERS.has(name) ? Object.keys(headers).find((key) => key.toLowerCase() === name) : undefined;
    if (own === undefined) continue;
    const values = [outgoing.getHeader(name) ?? [], headers[own] ?? []].flat().map(String);
    headers[own] = name === 'vary' ? [...new Set(values.flatMap(commaItems))].join(', ') : [...new Set(values)];
  }
  return headers;
}

function setHeaders(outgoing: ServerResponse, headers: GatewayResponse['headers']): void {
  for (const [name, value] of Object.entries(headers)) if (value !== undefined) outgoing.setHeader(name, value);
}

function discardRest(incoming: IncomingMessage): void {
  if (incoming.complete) return;
  const timer = setTimeout(() => incoming.complete || incoming.socket.destroy(), LINGER_MS).unref();
  incoming.once('close', clearTimeout.bind(undefined, timer));
  // The upload's own reader would hold the stream still.
  incoming.removeAllListeners('readable').resume();
}
