import type { Logger } from '@rollcall/core';
import { destination, type DestinationStream, pino, stdTimeFunctions } from 'pino';

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'off'] as const;

export type LogLevel = (typeof LOG_LEVELS)[number];

/** JSON lines on standard output, or readable lines if that is a terminal. */
export function createLogger(name: string, level: LogLevel = 'info'): Logger {
  return pino(
    {
      level: level === 'off' ? 'silent' : level,
      base: { name },
      timestamp: isoTimes(),
      formatters: { level: (label) => ({ level: label }) },
    },
    process.stdout.isTTY ? readableLines() : batched(destination({ sync: true })),
  );
}

/** Formatting a date costs as much as the rest of a line, and many lines share a millisecond. */
function isoTimes(): () => string {
  let [lastMs, field] = [0, ''];
  return () => {
    const nowMs = Date.now();
    if (nowMs !== lastMs) field = stdTimeFunctions.isoTime();
    lastMs = nowMs;
    return field;
  };
}

/** A write for each line would be a fifth of a proxied request, so the lines of one turn go out together. */
function batched(output: DestinationStream): DestinationStream {
  let lines = '';
  const flush = (): void => {
    process.off('exit', flush);
    output.write(lines);
    lines = '';
  };
  return {
    write(line) {
      if (lines === '') {
        setImmediate(flush);
        process.once('exit', flush);
      }
      lines += line;
    },
  };
}

function readableLines(): DestinationStream {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded late, in a way that bundlers follow
  const pretty = require('pino-pretty') as typeof import('pino-pretty');
  return pretty({ singleLine: true, sync: true });
}
