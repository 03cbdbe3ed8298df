// NTLM and Negotiate sign in a connection, and not a request. Whoever's request comes next on it is taken for that user.
import type { IncomingHttpHeaders, IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import type { Socket } from 'node:net';
import { hasPassedProxy } from '../messages/hop-by-hop';

const SIGNS_IN = /^(ntlm|negotiate)\b/i;
const CONTINUES_HANDSHAKE = /(^|,) ?(ntlm|negotiate) [\w+/=]/i;

/** A caller whose connections to services serve no other. */
export interface Owner {
  readonly id: number;
  readonly socket: Socket;
  /** Its own connection may carry many users, as a proxy's does, so it keeps ours only for a handshake. */
  readonly isShared: boolean;
}

export class ConnectionOwners {
  readonly #ids = new WeakMap<Socket, number>();
  #lastId = 0;

  /** `onGone` is told when an owner's own connection has closed. */
  constructor(private readonly onGone: (id: number) => void) {}

  /** `headers` are those that go to the service. Undefined for a request that may use any connection. */
  of(incoming: IncomingMessage, { authorization }: IncomingHttpHeaders): Owner | undefined {
    const { socket } = incoming;
    const signsIn = authorization !== undefined && SIGNS_IN.test(authorization);
    const id = this.#ids.get(socket) ?? (signsIn ? this.#add(socket) : undefined);
    if (id === undefined) return undefined;
    const isShared = incoming.httpVersionMajor === 2 || hasPassedProxy(incoming.headers);
    return signsIn || !isShared ? { id, socket, isShared } : undefined;
  }

  #add(socket: Socket): number {
    const id = ++this.#lastId;
    this.#ids.set(socket, id);
    socket.once('close', this.onGone.bind(undefined, id));
    return id;
  }
}

/** Whether the owner has further use for the connection that gave this reply. */
export function isWantedAfter({ socket, isShared }: Owner, status: number, headers: OutgoingHttpHeaders): boolean {
  if (socket.destroyed) return false;
  return !isShared || (status === 401 && CONTINUES_HANDSHAKE.test(String(headers['www-authenticate'])));
}
