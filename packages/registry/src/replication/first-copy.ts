import { pause } from '@rollcall/core/time';
import type { Internals } from '../leases/internals';

const POLL_MS = 10;
/** How long sources that all fail are given to appear. */
const PATIENCE_MS = 3_000;

/** `empty`: the source answered, and has nothing for us, as it is this node or is starting too. */
export type CopyProgress = 'trying' | 'failed' | 'empty' | 'copied';

/** Resolves when a starting node has all that it is going to get. `what` is for the log. */
export async function awaitFirstCopy(
  { clock, logger }: Internals,
  sources: () => CopyProgress[],
  { what, timeoutMs, signal }: { what: string; timeoutMs: number; signal: AbortSignal },
): Promise<void> {
  const startedAtMs = clock.monotonicMs();
  do {
    const progress = sources();
    if (progress.includes('copied') || progress.every((source) => source === 'empty')) return;
    const waitedMs = clock.monotonicMs() - startedAtMs;
    if (waitedMs >= timeoutMs || (waitedMs >= PATIENCE_MS && !progress.includes('trying'))) {
      logger.warn({}, `${what} could not be copied, so this node starts with what it has and keeps trying`);
      return;
    }
  } while (await pause(POLL_MS, signal));
}
