import { Readable } from 'node:stream';
import type { Logger } from '@rollcall/core';
import { commaItems } from '@rollcall/core/text';
import { Http1Caller, SocketCaller } from '@rollcall/wire/inbound';
import { asGrpcResponse, type ReplyHeaders } from '@rollcall/wire/messages';
import type { RequestContext } from '../request/context';
import type { GatewayResponse } from '../request/messages';
import { noRoute, problemResponse, refusal } from '../request/problem';

/** The last step of a request: sends what the filters have left, or hands the request to the app behind the gateway. */
export function respond(context: RequestContext, logger: Logger): void {
  const { caller, response, routing } = context;
  if (routing.appTarget !== undefined && !response && caller instanceof Http1Caller) {
    caller.leaveToApp(routing.appTarget, withOwnCookies({ ...context.responseHeaders }, context));
    return;
  }
  try {
    send(context, response ?? problemResponse(context.error ?? noRoute()));
  } catch (err) {
    logger.error({ err, route: context.route?.id }, 'A filter left a response that cannot be sent');
    send(context, problemResponse(err));
  }
}

function send(context: RequestContext, given: GatewayResponse): void {
  const { caller, forwarded, responseHeaders, incoming } = context;
  const response = fittedTo(context, given);
  const { status, headers, body, isChunked } = response;
  const all: ReplyHeaders = {};
  const ownLength = copyHeaders(headers, all);
  const statedLength = copyHeaders(responseHeaders, all) ?? ownLength;
  withOwnCookies(all, context);
  if (status === 101 && forwarded?.openTunnel && caller instanceof SocketCaller) {
    // A browser that has offered subprotocols closes the connection unless one is chosen.
    if (context.routing.subprotocol) all['sec-websocket-protocol'] ??= context.routing.subprotocol;
    caller.upgrade(all, forwarded.openTunnel);
    return;
  }

  const describesOther = incoming.method === 'HEAD' || status === 304;
  // A filter may have replaced the upstream's body and left its length behind.
  const length =
    body instanceof Readable || describesOther || ((isChunked ?? response.trailers) && statedLength === undefined)
      ? statedLength
      : Buffer.byteLength(body ?? '');
  // It goes last: once Node.js knows the length, it recodes Content-Disposition, and can turn a name into line breaks.
  if (length !== undefined && status !== 204) all['content-length'] = length;
  caller.send(response, all);
}

/** A shared cache must give nobody else a cookie of ours, nor by default a reply that a cookie has unlocked. */
function withOwnCookies(headers: ReplyHeaders, { ownCookies, isPrivate }: RequestContext): ReplyHeaders {
  if (ownCookies.length === 0 && !isPrivate) return headers;
  const directives = commaItems([headers['cache-control'] ?? []].flat().join());
  const unshared = directives.filter((directive) => !/^(public|s-maxage=.*)$/i.test(directive));
  if (ownCookies.length > 0) headers['set-cookie'] = [headers['set-cookie'] ?? [], ownCookies].flat();
  else if (unshared.length < directives.length) return headers;
  if (!unshared.some((directive) => /^(private|no-store)$/i.test(directive))) unshared.unshift('private');
  headers['cache-control'] = unshared.join(', ');
  return headers;
}

function fittedTo({ caller, incoming, error, routing }: RequestContext, response: GatewayResponse): GatewayResponse {
  if (incoming.httpVersionMajor !== 2) return response;
  const { status, headers } = response;
  if (caller.kind === 'grpc') return asGrpcResponse(response, error ?? routing.fault);
  if (status > 599)
    return problemResponse(refusal('REPLY_STATUS_INVALID', `The status ${status} cannot be sent in HTTP/2.`));
  // Node.js sends it without a body, whatever its length says.
  return status === 205 ? { status, headers } : response;
}

/** Copies all but the length, which it returns. */
function copyHeaders(from: ReplyHeaders, to: ReplyHeaders): ReplyHeaders['content-length'] {
  let length;
  for (const written of Object.keys(from)) {
    const name = written.toLowerCase();
    const value = from[written];
    if (name === 'content-length') length = value as string | number | undefined;
    else if (value !== undefined) to[name] = value;
  }
  return length;
}
