import { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { ignoreError } from '../sockets/watching';

export function isWebSocket({ method, headers }: IncomingMessage): boolean {
  return method === 'GET' && headers.upgrade?.toLowerCase() === 'websocket';
}

/**
 * Give this to `createServer` as `IncomingMessage`. A server that listens for upgrades otherwise stops parsing at
 * every `Upgrade` header, and Java's HTTP client sends `Upgrade: h2c` with ordinary requests.
 */
export class GatewayIncomingMessage extends IncomingMessage {}

const ASKS_TO_UPGRADE = Symbol('asksToUpgrade');
type Flagged = IncomingMessage & { [ASKS_TO_UPGRADE]?: boolean };

// An accessor on the prototype, because Node.js sets the field in its own constructor, before ours could exist.
Object.defineProperty(GatewayIncomingMessage.prototype, 'upgrade', {
  get(this: Flagged): boolean {
    return this[ASKS_TO_UPGRADE] === true && (this.method === 'CONNECT' || isWebSocket(this));
  },
  set(this: Flagged, value: boolean) {
    this[ASKS_TO_UPGRADE] = value;
  },
});

/** Node.js hands an upgrade over as a bare socket. With a response on it, it can be refused like any request. */
export function responseOn(request: IncomingMessage, socket: Socket, head: Buffer): ServerResponse {
  const response = new ServerResponse(request);
  socket.on('error', ignoreError);
  if (head.length > 0) socket.unshift(head);
  response.shouldKeepAlive = false;
  response.assignSocket(socket);
  const drain = (): void => void response.emit('drain');
  // A caller that has finished sending will have no use for a WebSocket.
  const hangUp = (): void => void socket.destroy();
  socket.on('drain', drain).on('end', hangUp);
  response.on('close', () => socket.off('drain', drain).off('end', hangUp));
  response.on('finish', () => {
    socket.destroySoon();
  });
  return response;
}

/** The 101 is the whole answer. Closing the response there frees the request, which an idle tunnel would keep for hours. */
export function leaveToTunnel(response: ServerResponse): void {
  if (!response.socket || response.closed) return;
  response.detachSocket(response.socket);
  response.emit('close');
}
