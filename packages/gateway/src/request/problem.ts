import { codeOf } from '@rollcall/core/errors';
import { Denial } from '@rollcall/identity';
import { SlowMatch } from '@rollcall/identity/paths';
import { REASON_PHRASES, type ReplyHeaders } from '@rollcall/wire/messages';
import { UnreadableReply } from '@rollcall/wire/outbound';
import type { GatewayResponse } from './messages';

const MARK = Symbol.for('rollcall.GatewayError');

/** Thrown by a filter to end a request with this status. The message goes to the caller. */
export class GatewayError extends Error {
  override readonly name = 'GatewayError';
  readonly headers: ReplyHeaders | undefined;

  constructor(
    readonly status: number,
    message: string,
    options?: ErrorOptions & { headers?: ReplyHeaders },
  ) {
    super(message, options);
    this.headers = options?.headers;
  }

  static {
    Object.defineProperty(this.prototype, MARK, { value: true });
  }
}

/** A filter module has its own copy of the class, so `instanceof` will not do. */
export function isGatewayError(error: unknown): error is GatewayError {
  return typeof error === 'object' && error !== null && MARK in error;
}

/** Filters know a refusal as a `GatewayError`. */
export function asGatewayError(error: unknown): Error {
  return error instanceof Denial ? new GatewayError(error.status, error.message, error) : (error as Error);
}

export function noRoute(): GatewayError {
  return new GatewayError(404, 'No route matches this path.');
}

export function notYetKnown(): GatewayError {
  return new GatewayError(503, 'Not all services are known yet.', { headers: { 'retry-after': '5' } });
}

export function bodyTooLarge(maxBytes: number): GatewayError {
  const message = `The body is larger than ${maxBytes} bytes.`;
  return new GatewayError(413, message, { headers: { errormessage: message } });
}

/** Only these sentences and a `GatewayError`'s own reach the caller: other messages name addresses. */
const UPSTREAM_FAULTS = new Map<string | undefined, [status: number, detail: string]>([
  ['NO_INSTANCE', [503, 'No instance of the service is up.']],
  ['CIRCUIT_OPEN', [503, 'The service is failing, and calls to it are paused.']],
  ['TOO_MANY_CALLS', [503, 'The service has too many calls in progress.']],
  ['TIMEOUT', [504, 'The service did not answer in time.']],
  ['INVALID_REPLY', [502, "The service's headers are too large."]],
  ['CALL_FAILED', [502, 'The service could not be reached, or broke off.']],
]);

export function isUpstreamFault(error: unknown): boolean {
  return UPSTREAM_FAULTS.has(codeOf(error));
}

function statusAndDetailOf(error: unknown): [status: number, detail: string] {
  if (isGatewayError(error)) return [error.status, error.message];
  if (error instanceof SlowMatch) return [400, error.message];
  if (error instanceof UnreadableReply) return [502, `The service's reply is not valid HTTP: ${error.flaw}.`];
  return UPSTREAM_FAULTS.get(codeOf(error)) ?? [500, 'The gateway failed; its log has the cause.'];
}

/** An RFC 9457 answer. */
export function problemResponse(error: unknown): GatewayResponse {
  const own = isGatewayError(error) ? error : undefined;
  const [status, detail] = statusAndDetailOf(error);
  const wait = codeOf(error) === 'TOO_MANY_CALLS' ? { 'retry-after': '1' } : undefined;
  return {
    status,
    headers: { ...own?.headers, ...wait, 'content-type': 'application/problem+json' },
    body: JSON.stringify({ type: 'about:blank', title: REASON_PHRASES[status], status, detail }),
  };
}
