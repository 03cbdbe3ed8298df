import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline, Readable } from 'node:stream';
import type { GatewayResponse, RequestContext } from './context';

/** How long the rest of an unwanted upload is let through. Closing at once could reset the answer away. */
const LINGER_MS = 5_000;
/** Node.js sends headers as they came only ahead of bytes. Ahead of text, or with `flushHeaders`, it recodes them. */
const NO_BYTES = Buffer.alloc(0);

export function sendResponse(
  { passage, responseHeaders, incoming }: RequestContext,
  { status, headers, body }: GatewayResponse,
): void {
  const { outgoing, openTunnel } = passage;
  outgoing.statusCode = status;
  setHeaders(outgoing, headers);
  setHeaders(outgoing, responseHeaders);
  if (status === 101 && openTunnel) {
    openTunnel(outgoing.getHeaders());
    return;
  }
  if (!incoming.complete) outgoing.once('finish', discardRest.bind(undefined, incoming));
  const isWhole = !(body instanceof Readable);
  const describesOther = incoming.method === 'HEAD' || status === 304;
  // A filter may have replaced the upstream's body and left its length behind.
  const length = isWhole && !describesOther ? Buffer.byteLength(body ?? '') : outgoing.getHeader('content-length');
  // Once Node.js knows the length, it recodes Content-Disposition, and can turn a file's name into line breaks.
  outgoing.removeHeader('content-length');
  if (length !== undefined && status !== 204) outgoing.setHeader('content-length', length);
  outgoing.writeHead(status);

  if (isWhole) {
    outgoing.end(typeof body === 'string' ? Buffer.from(body) : body);
    return;
  }
  // An event stream may stay quiet for long, and its caller is waiting for the headers.
  if (body.readableLength === 0) outgoing.write(NO_BYTES);
  // On a failure, pipeline destroys both ends, which is all that is left to do once the status has gone.
  pipeline(body, outgoing, () => undefined);
}

export function setHeaders(outgoing: ServerResponse, headers: GatewayResponse['headers']): void {
  for (const [name, value] of Object.entries(headers)) if (value !== undefined) outgoing.setHeader(name, value);
}

function discardRest(incoming: IncomingMessage): void {
  if (incoming.complete) return;
  const timer = setTimeout(() => incoming.complete || incoming.socket.destroy(), LINGER_MS).unref();
  incoming.once('close', clearTimeout.bind(undefined, timer));
  // The upload's own reader would hold the stream still.
  incoming.removeAllListeners('readable').resume();
}
