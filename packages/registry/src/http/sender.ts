// A sender that has given up on a write has gone on to another node, and may have written something later there. One
// that still waits has not, so its write is in order however long it took to come.
import type { IncomingMessage } from 'node:http';
import { setImmediate as turn } from 'node:timers/promises';
import type { AwakeClock } from '../leases/awake-clock';
import { Refusal } from './refusal';

/** Of a request that has been read whole. Some senders give up without closing, so after a freeze that is `unknown`. */
export async function senderOf(
  { socket }: IncomingMessage,
  awake: AwakeClock,
): Promise<'waiting' | 'gone' | 'unknown'> {
  const hasJustThawed = awake.hasJustThawed();
  // The end of a connection that came with its last bytes is read in the event loop's next round.
  await turn();
  await turn();
  if (!socket.readable) return 'gone';
  return hasJustThawed ? 'unknown' : 'waiting';
}

/** A write that `isDated` says itself how old it is. */
export async function requireSender(
  request: IncomingMessage,
  awake: AwakeClock,
  { isDated = false } = {},
): Promise<void> {
  const sender = await senderOf(request, awake);
  if (sender === 'waiting' || (sender === 'unknown' && isDated)) return;
  throw new Refusal(503, 'This request may have waited while the node stood still; send it again.', {
    'retry-after': '1',
  });
}
