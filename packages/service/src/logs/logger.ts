import type { Logger } from '@rollcall/core';
import { pino, stdTimeFunctions } from 'pino';
import { type Author, LogBuffer, type LineKind } from './log-buffer';
import { standardOutput } from './outlets';

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'off'] as const;

export type LogLevel = (typeof LOG_LEVELS)[number];

/** How the gateway, Fastify and pino-http end the line for a request. */
const ACCESS_ENDINGS = ['Request', 'request completed', 'incoming request'].map((text) => `"msg":"${text}"}\n`);

/** A process has one standard output, and so one buffer, whatever the number of its loggers. */
let buffer: LogBuffer | undefined;

/** JSON lines on standard output, or readable lines if that is a terminal. It never waits for their reader. */
export function createLogger(name: string, level: LogLevel = 'info'): Logger {
  const output = (buffer ??= openBuffer());
  const format = process.stdout.isTTY ? readableFormat() : String;
  const author: Author = {
    compose: (line, dropped) => format(dropped > 0 ? `${line.slice(0, -2)},"droppedLines":${dropped}}\n` : line),
    tellOfDrops() {
      logger.error({}, 'Log lines were dropped, as standard output was not read in time');
    },
  };
  const logger = pino(
    {
      level: level === 'off' ? 'silent' : level,
      base: { name },
      timestamp: isoTimes(),
      formatters: { level: (label) => ({ level: label }) },
    },
    {
      write(line) {
        output.add(ACCESS_ENDINGS.some((ending) => line.endsWith(ending)) ? 'access' : 'other', line, author);
      },
    },
  );
  return logger;
}

export function droppedLines(): Record<LineKind, number> {
  return buffer?.dropped ?? { access: 0, other: 0 };
}

function openBuffer(): LogBuffer {
  const opened = new LogBuffer(standardOutput());
  // This event also comes after an uncaught error.
  process.once('exit', () => {
    opened.flushAtExit();
  });
  return opened;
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

function readableFormat(): (line: string) => string {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded late, in a way that bundlers follow
  const { prettyFactory } = require('pino-pretty') as typeof import('pino-pretty');
  return prettyFactory({ singleLine: true });
}
