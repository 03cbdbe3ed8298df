import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

const waiting = new WeakMap<Socket, Set<() => void>>();

/** A response that waits behind another, as a pipelined one does, gets no `close` if the connection is lost meanwhile. */
export function onResponseClosed(response: ServerResponse, closed: () => void): void {
  const { socket } = response.req;
  if (response.socket) {
    response.on('close', closed);
    return;
  }
  let all = waiting.get(socket);
  if (!all) {
    const made = (all = new Set<() => void>());
    waiting.set(socket, made);
    socket.once('close', () => {
      for (const each of made) each();
    });
  }
  const once = (): void => {
    if (all.delete(once)) closed();
  };
  all.add(once);
  response.on('close', once);
}
