import type { Clock, Random } from '@rollcall/core';
import type { Fault, ReplyHead } from '@rollcall/wire/messages';
import type { Exchange } from './exchange';
import { retryAfterMs } from './failures';
import type { RetryOptions, RetryPolicy } from './options';

/** How many crashed servers one call may get past. They stay listed until their leases end. */
const MAX_EXTRA_CONNECTS = 10;

type Request = Pick<Exchange<unknown>, 'safety' | 'bodyState'>;

/** How many tries of one call may reach an instance. */
export function maxTriesOf({ sameServer = 0, nextServer = 1 }: RetryOptions): number {
  return (sameServer + 1) * (nextServer + 1);
}

/** The same, with those that never connect. */
function maxConnectsOf(policy: RetryPolicy): number {
  return maxTriesOf(policy) + (policy.nextServer === undefined ? MAX_EXTRA_CONNECTS : 0);
}

/** Whether a request may go to a second instance while the first still has it. */
export function mayDouble(policy: RetryPolicy, request: Request, needs: 'safe' | 'idempotent'): boolean {
  const isFit = request.safety === 'safe' || request.safety === needs;
  return isFit && policy.nextServer !== 0 && request.bodyState === 'whole';
}

/** How long to wait before repeating a try that has ended so. Undefined if it is not to be repeated. */
export function waitBeforeRetry(
  policy: RetryPolicy,
  request: Request,
  ending: Fault | ReplyHead,
  tries: number,
  { clock, random }: { clock: Clock; random: Random },
): number | undefined {
  let askedMs: number | undefined;
  if (typeof ending !== 'string') {
    const { status } = ending;
    const isListed = policy.statuses.includes(status);
    const mayInvite = policy.onRetryAfter && (status === 429 || status >= 500);
    if (!isListed && !mayInvite) return undefined;
    askedMs = status >= 400 ? retryAfterMs(ending, clock.wallMs()) : undefined;
    if (!isListed && askedMs === undefined) return undefined;
  }
  if (ending === 'callers' || tries >= maxConnectsOf(policy)) return undefined;
  if ((request.safety === 'unsafe' && ending !== 'unsent') || request.bodyState === 'spent') return undefined;

  const { backoffMs, backoffFactor, maxBackoffMs, maxWaitMs } = policy;
  if (askedMs !== undefined) return askedMs <= maxWaitMs ? askedMs : undefined;
  return backoffMs > 0 ? (Math.min(maxBackoffMs, backoffMs * backoffFactor ** (tries - 1)) * (1 + random())) / 2 : 0;
}
