import type { CallEnding } from '@rollcall/breaker/gate';
import { RollcallError } from '@rollcall/core';
import { codeOf, messageOf, quote } from '@rollcall/core/errors';
import type { Fault, ReplyHead } from '@rollcall/wire/messages';
import type { Safety } from './exchange';

const SAFETY = new Map<string, Safety>([
  ...['GET', 'HEAD', 'OPTIONS'].map((method) => [method, 'safe'] as const),
  ...['TRACE', 'PUT', 'DELETE'].map((method) => [method, 'idempotent'] as const),
]);

/** The concurrency limit has refused a call. A full bulkhead has the same code. */
export class Overloaded extends RollcallError {
  constructor(service: string) {
    super(
      'TOO_MANY_CALLS',
      `${quote(service)} gets more calls than it can serve, so this one was not sent. Try later.`,
    );
  }
}

/** `isRepeatable` is the user's own word on whether the request may be repeated, which beats the method's. */
export function safetyOf(method: string, isRepeatable?: boolean): Safety {
  const safety = SAFETY.get(method) ?? SAFETY.get(method.toUpperCase());
  if (isRepeatable === undefined) return safety ?? 'unsafe';
  return isRepeatable ? (safety ?? 'idempotent') : 'unsafe';
}

export function isIdempotent(method: string): boolean {
  return safetyOf(method) !== 'unsafe';
}

/**
 * What a failure means for a circuit. With no instance there is nothing to protect, and an open circuit would only delay
 * the first to return. It would also let one call that no instance suits stop all the others.
 */
export function endingOf(error: unknown, fault?: Fault): CallEnding {
  const code = codeOf(error);
  if (code === 'TIMEOUT') return 'timeout';
  return code === 'NO_INSTANCE' || fault === 'declined' ? 'excused' : 'failure';
}

/** A deadline may be ours, the caller's signal, or that of axios. */
export function isTimeout(error: unknown): boolean {
  const code = codeOf(error);
  return code === 'TIMEOUT' || code === 'ECONNABORTED' || (error as Error | undefined)?.name === 'TimeoutError';
}

interface ErrorShape {
  neverConnected?: unknown;
  syscall?: unknown;
  errors?: unknown;
  cause?: unknown;
}

/** Whether the request certainly did not arrive. An error may settle that with a boolean `neverConnected`. */
export function neverConnected(error: unknown, depth = 0): boolean {
  if (typeof error !== 'object' || error === null || depth > 5) return false;
  const { neverConnected: stated, syscall, errors, cause } = error as ErrorShape;
  if (typeof stated === 'boolean') return stated;
  // Codes such as ETIMEDOUT also come from sockets that were connected, so it is the system call that tells.
  if (syscall === 'connect' || syscall === 'getaddrinfo' || codeOf(error) === 'UND_ERR_CONNECT_TIMEOUT') return true;
  if (Array.isArray(errors) && errors.length > 0) return errors.every((each) => neverConnected(each, depth + 1));
  return neverConnected(cause, depth + 1);
}

/** Ours, and those of axios and undici, for a call that was cancelled, malformed, or beyond the caller's own limits. */
const CALLERS_CODES =
  /^(INVALID_(ARGUMENT|REPLY)|ERR_(CANCELED|BAD_(REQUEST|OPTION)|INVALID_|FR_)|UND_ERR_INVALID_ARG)/;

export function isCallersFault(error: unknown): boolean {
  // A SyntaxError comes of parsing a reply, which therefore arrived.
  const { name } = (error ?? {}) as { name?: unknown };
  return (
    name === 'SyntaxError' || CALLERS_CODES.test(codeOf(error) ?? '') || messageOf(error).startsWith('maxContentLength')
  );
}

interface ReplyShape {
  status?: unknown;
  statusCode?: unknown;
  headers?: Record<string, unknown> & { get?: (name: string) => unknown };
}

/** The reply in a result or an error from fetch, undici, axios or node:http, if there is one. */
export function replyIn(value: unknown): ReplyHead | undefined {
  const { response } = (value ?? {}) as { response?: unknown };
  const { statusCode, status = statusCode, headers } = (response ?? value ?? {}) as ReplyShape;
  return typeof status === 'number' && headers ? { status, headers } : undefined;
}

/** `Retry-After` is whole seconds or an HTTP date. */
export function retryAfterMs(head: ReplyHead, wallMs: number): number | undefined {
  const { headers } = head as ReplyShape;
  const value = typeof headers?.get === 'function' ? headers.get('retry-after') : headers?.['retry-after'];
  if (typeof value !== 'string') return undefined;
  if (/^\d+$/.test(value)) return Number(value) * 1000;
  const atMs = value.endsWith('GMT') ? Date.parse(value) : NaN;
  return Number.isNaN(atMs) ? undefined : Math.max(0, atMs - wallMs);
}
