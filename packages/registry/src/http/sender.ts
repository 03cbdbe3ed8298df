import type { IncomingMessage } from 'node:http';
import { setImmediate as turn } from 'node:timers/promises';
import { Refusal } from './refusal';

/** Whether the sender of a request that has been read whole has closed its connection. */
export async function hasGivenUp({ socket }: IncomingMessage): Promise<boolean> {
  // The end of a connection that came with its last bytes is read in the event loop's next round.
  await turn();
  await turn();
  return !socket.readable;
}

/**
 * A sender that has given up on a write has gone on to another node, and may have written something later there.
 * One that still waits has not, so its write is in order however long it took to come.
 */
export async function requireSender(request: IncomingMessage): Promise<void> {
  if (await hasGivenUp(request)) throw new Refusal(408, 'The sender has closed its connection.');
}
