import type { IncomingMessage, ServerResponse } from 'node:http';
import { isRollcallError, type Logger } from '@rollcall/core';
import { pathToLog } from '@rollcall/wire/messages';
import { sendText } from '@rollcall/wire/serving';

/** All that an outside caller learns of a call to another service that failed, in the shape of Fastify and NestJS. */
export const BAD_GATEWAY = { statusCode: 502, error: 'Bad Gateway', message: 'Bad Gateway' };

const CALL_CODES = new Set([
  'HTTP_STATUS',
  'INVALID_REPLY',
  'CALL_FAILED',
  'TIMEOUT',
  'UNANSWERED',
  'NO_INSTANCE',
  'CIRCUIT_OPEN',
  'TOO_MANY_CALLS',
]);

/** Frameworks would pass on the status of such an error as their own, and its message, which names the instance. */
export function isFailedCall(error: unknown): boolean {
  if (isRollcallError(error)) return CALL_CODES.has(error.code);
  return (error as { isAxiosError?: unknown } | null | undefined)?.isAxiosError === true;
}

/** The query is left out, as it may hold a token. */
export function logFailedCall(logger: Logger, error: unknown, { method, url }: IncomingMessage): void {
  // The error of axios holds the whole request, with its credentials.
  const { name, message, stack, code, status } = error as Error & { code?: unknown; status?: unknown };
  const err = isRollcallError(error) ? error : Object.assign(new Error(message), { name, stack, code, status });
  logger.error(
    { err, method, path: pathToLog(url) },
    'A call to another service failed and was not caught, so the request was answered with 502',
  );
}

export function answerFailedCall(logger: Logger, error: unknown, response: ServerResponse): void {
  logFailedCall(logger, error, response.req);
  if (response.writableEnded) return;
  if (response.headersSent) {
    response.destroy();
    return;
  }
  // The route may have described the reply that it meant to give.
  for (const name of response.getHeaderNames())
    if (/^(content-|etag$|last-modified$|cache-control$|expires$)/.test(name)) response.removeHeader(name);
  sendText(response, BAD_GATEWAY.statusCode, BAD_GATEWAY.message);
}
