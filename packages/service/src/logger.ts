import { createRequire } from 'node:module';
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
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    process.stdout.isTTY ? readableLines() : destination({ sync: true }),
  );
}

function readableLines(): DestinationStream {
  // Loaded late, so that a server without a terminal starts without it.
  const pretty = createRequire(__filename)('pino-pretty') as typeof import('pino-pretty');
  return pretty({ singleLine: true, sync: true });
}
