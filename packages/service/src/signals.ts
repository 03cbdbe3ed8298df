import { isRollcallError, type Logger } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';

const SIGNALS = ['SIGTERM', 'SIGINT'] as const;
/** Lets a stop that ends at its own deadline finish and be logged. */
const EXIT_MARGIN_MS = 500;
/** Marks our own signal listeners, of which there is one for each service in the process. */
const OURS = Symbol.for('rollcall.stopsOnSignal');

/** On SIGTERM or SIGINT, stops and then exits with 0, by the deadline at the latest. Returns the undo. */
export function stopOnSignals(stop: () => Promise<void>, timeoutMs: number, logger: Logger): () => void {
  let isStopping = false;
  const remove = (): void => {
    for (const signal of SIGNALS) process.off(signal, onSignal);
  };
  const onSignal = (signal: NodeJS.Signals): void => {
    // Under npm, one Ctrl-C arrives twice.
    if (isStopping) return;
    isStopping = true;
    const programListens = process.listeners(signal).some((listener) => !(OURS in listener));
    logger.info({ signal }, 'Stopping');
    setTimeout(() => process.exit(0), timeoutMs + EXIT_MARGIN_MS).unref();
    void stop()
      .catch((err: unknown) => {
        logger.error({ err }, 'Stopping failed');
      })
      .then(() => {
        // Another listener is another service in this process, or the program's own clean-up. It has until the deadline.
        if (!programListens && process.listenerCount(signal) <= 1) process.exit(0);
        remove();
      });
  };
  // First in line, as the program's own `once` listener is gone after it has run.
  for (const signal of SIGNALS) process.prependListener(signal, Object.assign(onSignal, { [OURS]: true }));
  return () => {
    if (!isStopping) remove();
  };
}

/** Ends a start-up that failed: one sentence if the cause is known, and the whole error if it is a bug. */
export function exitWithError(error: unknown): never {
  console.error(isRollcallError(error) ? messageOf(error) : error);
  process.exit(1);
}
