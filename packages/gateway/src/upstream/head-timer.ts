import { LightController, linkedController, timedOut } from '@rollcall/core/internal';
import type { Upload } from './upload';

/** Times the wait for response headers. It starts afresh while a body is still on its way, however long that takes. */
export async function withHeadTimer<Result>(
  { name, timeoutMs, upload }: { name: string; timeoutMs: number; upload: Upload | undefined },
  parent: AbortSignal | undefined,
  work: (signal: AbortSignal | undefined) => Promise<Result>,
): Promise<Result> {
  const { controller, release } = linkedController(parent, new LightController());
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
