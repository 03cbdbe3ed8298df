import type { ServerResponse } from 'node:http';
import { pipeline, Readable } from 'node:stream';
import type { GatewayResponse } from './context';

export function sendResponse(outgoing: ServerResponse, { status, headers, body }: GatewayResponse): void {
  // The rest of an upload that nobody will read would block the next request on this connection.
  if (!outgoing.req.complete && outgoing.req.readableDidRead) outgoing.shouldKeepAlive = false;
  outgoing.statusCode = status;
  for (const [name, value] of Object.entries(headers)) if (value !== undefined) outgoing.setHeader(name, value);

  if (!(body instanceof Readable)) {
    // A filter may have replaced the upstream's body and left its length behind.
    if (outgoing.hasHeader('content-length')) outgoing.setHeader('content-length', Buffer.byteLength(body ?? ''));
    outgoing.end(body);
    return;
  }
  // An event stream may stay quiet for long, and its caller is waiting for the headers.
  if (body.readableLength === 0) outgoing.flushHeaders();
  // On a failure, pipeline destroys both ends, which is all that is left to do once the status has gone.
  pipeline(body, outgoing, () => undefined);
}
