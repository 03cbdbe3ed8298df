import { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { ignoreError } from '../sockets/watching';
import { type Line, SocketCaller } from './socket-caller';

function isWebSocket({ method, headers }: IncomingMessage): boolean {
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

/** Node.js hands an upgrade over as a bare socket. As a caller, it can be refused like any request. */
export function upgradingCaller(
  request: IncomingMessage,
  socket: Socket,
  head: Buffer,
  readerTimeoutMs: number,
): SocketCaller {
  const line: Line = {
    keepAliveMs: undefined,
    answered(then) {
      socket.off('end', halfClosed).off('close', closed);
      if (then !== 'upgraded') socket.destroySoon();
    },
  };
  const caller = new SocketCaller(request, line, isWebSocket(request) ? 'websocket' : 'request', readerTimeoutMs);
  const [halfClosed, closed] = [caller.halfClosed.bind(caller), caller.connectionClosed.bind(caller)];
  if (head.length > 0) socket.unshift(head);
  socket.on('error', ignoreError).on('end', halfClosed).on('close', closed);
  return caller;
}
