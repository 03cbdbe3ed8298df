import type { Logger } from './logger';

const MAX_REMEMBERED = 1_000;

/** For a finding that comes up again with each request or answer. */
export function warningOnce(logger: Logger): (message: string) => void {
  const warned = new Set<string>();
  return (message) => {
    if (warned.has(message)) return;
    if (warned.size >= MAX_REMEMBERED) warned.clear();
    warned.add(message);
    logger.warn({}, message);
  };
}
