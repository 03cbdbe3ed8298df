import { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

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
  socket.on('error', () => undefined);
  if (head.length > 0) socket.unshift(head);
  response.shouldKeepAlive = false;
  response.assignSocket(socket);
  socket.on('drain', () => response.emit('drain'));
  // A caller that has finished sending will have no use for a WebSocket.
  socket.once('end', () => response.statusCode === 101 || socket.destroy());
  response.once('finish', () => {
    socket.destroySoon();
  });
  return response;
}
