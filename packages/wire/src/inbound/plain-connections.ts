import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { Receiver } from './caller';
import { type Http1Limits, PlainConnection, type PlainOwner } from './plain-connection';

/** The callers' connections that we read ourselves. */
export class PlainConnections {
  readonly #all = new Set<PlainConnection>();
  readonly #owner: PlainOwner & { isDraining: boolean };

  constructor(receiver: Receiver) {
    this.#owner = { ...receiver, isDraining: false, forget: (connection) => void this.#all.delete(connection) };
  }

  serve(socket: Socket, limits: Http1Limits, handOver: (socket: Socket) => void): void {
    const connection = new PlainConnection(socket, limits, this.#owner, handOver);
    this.#all.add(connection);
    if (this.#owner.isDraining) connection.drain();
  }

  /** Each closes after its next reply, or soon if it has no request. */
  drain(): void {
    this.#owner.isDraining = true;
    for (const connection of this.#all) connection.drain();
  }

  openRequests(): IncomingMessage[] {
    return [...this.#all].flatMap(({ openRequest }) => openRequest ?? []);
  }
}
