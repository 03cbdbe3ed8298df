import { isStatus, type Status } from './status';
import { linkedController, within } from './waiting';

/**
 * What a health callback meant. False is `DOWN`, as is a fetch `Response` that is not ok. A status, alone or as the
 * `status` of an object and in any case, is itself. Anything else, such as a driver's `PONG`, shows that it worked.
 */
export function statusOfVerdict(verdict: unknown): Status {
  const { status = verdict, ok } = (verdict ?? {}) as { status?: unknown; ok?: unknown };
  if (verdict === false || ok === false) return 'DOWN';
  const name = typeof status === 'string' ? status.toUpperCase() : undefined;
  return isStatus(name) ? name : 'UP';
}

/** What a health callback gives. If it throws or takes too long, its signal fires and this rejects. */
export async function askHealth(
  check: (signal: AbortSignal) => unknown,
  timeoutMs: number,
  parent?: AbortSignal,
): Promise<unknown> {
  const { controller, release } = linkedController(parent);
  try {
    const asking = Promise.resolve(check(controller.signal)).then((verdict) => ({ verdict }));
    const answer = await within(timeoutMs, asking, parent);
    if (!answer) throw new Error(`no answer in ${timeoutMs} ms`);
    return answer.verdict;
  } catch (error) {
    controller.abort();
    throw error;
  } finally {
    release();
  }
}
