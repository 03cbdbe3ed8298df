import { linkedController, timedOut } from '@rollcall/core';
import type { Upload } from './upload';

/** Times the wait for response headers. It starts afresh while a body is still on its way, however long that takes. */
export async function withHeadTimer<Result>(
  { name, timeoutMs, upload }: { name: string; timeoutMs: number | false | undefined; upload: Upload | undefined },
  parent: AbortSignal | undefined,
  work: (signal: AbortSignal | undefined) => Promise<Result>,
): Promise<Result> {
  if (!timeoutMs) return work(parent);
  const { controller, release } = linkedController(parent);
  const timer = setTimeout(() => {
    if (upload?.isWaitingForCaller) timer.refresh();
    else controller.abort(timedOut(name, timeoutMs));
  }, timeoutMs);
  const stopFollowing = upload?.onProgress(() => timer.refresh());
  try {
    return await work(controller.signal);
  } catch (error) {
    throw controller.signal.aborted ? controller.signal.reason : error;
  } finally {
    clearTimeout(timer);
    stopFollowing?.();
    release();
  }
}
