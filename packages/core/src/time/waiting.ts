/** Resolves to true after a time, or to false as soon as the signal fires. It leaves no timer behind. */
export function pause(ms: number, signal?: AbortSignal, { keepAlive = true } = {}): Promise<boolean> {
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', finish);
      resolve(!signal?.aborted);
    };
    const timer = setTimeout(finish, ms);
    if (!keepAlive) timer.unref();
    if (signal?.aborted) finish();
    else signal?.addEventListener('abort', finish);
  });
}

/** The promise's outcome, or undefined if it has none in time. The work itself goes on. */
export async function within<Value>(
  ms: number,
  work: Promise<Value>,
  signal?: AbortSignal,
): Promise<Value | undefined> {
  const { controller, release } = linkedController(signal);
  try {
    return await Promise.race([work, pause(ms, controller.signal).then(() => undefined)]);
  } finally {
    controller.abort();
    release();
  }
}

/** A controller that also aborts with its parent. Unlike `AbortSignal.any`, it leaves nothing on a long-lived parent. */
export function linkedController(parent: AbortSignal | undefined): {
  controller: AbortController;
  release: () => void;
} {
  const controller = new AbortController();
  const abort = (): void => {
    controller.abort(parent?.reason);
  };
  if (parent?.aborted) abort();
  else parent?.addEventListener('abort', abort);
  return { controller, release: () => parent?.removeEventListener('abort', abort) };
}

/**
 * Runs work with a signal that fires after a time, or with its parent. Unlike `AbortSignal.timeout`, the timer ends
 * with the work.
 */
export async function withDeadline<Value>(
  ms: number,
  work: (deadline: AbortSignal) => Promise<Value>,
  { parent, reason }: { parent?: AbortSignal; reason?: () => unknown } = {},
): Promise<Value> {
  const { controller, release } = linkedController(parent);
  const timer = setTimeout(() => {
    controller.abort(reason?.());
  }, ms);
  try {
    return await work(controller.signal);
  } finally {
    clearTimeout(timer);
    release();
  }
}

/** The promise's outcome, or the signal's reason as soon as it fires. The work itself goes on. */
export function abortable<Value>(work: Promise<Value>, signal: AbortSignal | undefined): Promise<Value> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      reject(signal.reason as Error);
    };
    if (signal.aborted) abort();
    else signal.addEventListener('abort', abort);
    const release = (): void => {
      signal.removeEventListener('abort', abort);
    };
    work.then(release, release);
    work.then(resolve, reject);
  });
}

/** Node.js fires a longer timer at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;
