import { codeOf } from '@rollcall/core/errors';
import { Denial } from '@rollcall/identity';
import { SlowMatch } from '@rollcall/identity/paths';
import { CODE_HEADER, REASON_PHRASES, type ReplyHeaders } from '@rollcall/wire/messages';
import type { GatewayResponse } from './messages';
import { PROBLEM_STATUSES, type ProblemCode } from './problem-codes';
import { NOT_YET_KNOWN, upstreamWordingOf, type Wording } from './upstream-problems';

const MARK = Symbol.for('rollcall.GatewayError');
/** A code goes into a header as it is. */
const PLAIN_CODE = /^[\w.-]{1,64}$/;
const FAILED: Wording = ['GATEWAY_FAILED', 'The gateway failed; its log has the cause.'];

/** Thrown by a filter to end a request with this status. The message and the code go to the caller, and the cause to the log. */
export class GatewayError extends Error {
  override readonly name = 'GatewayError';
  readonly headers: ReplyHeaders | undefined;
  /** Up to 64 letters, digits, `_`, `.` and `-`. Without such a code, the caller gets `FILTER_REFUSED`. */
  readonly code: string | undefined;

  constructor(
    readonly status: number,
    message: string,
    options?: ErrorOptions & { headers?: ReplyHeaders; code?: string },
  ) {
    super(message, options);
    this.headers = options?.headers;
    this.code = options?.code;
  }

  static {
    Object.defineProperty(this.prototype, MARK, { value: true });
  }
}

/** A filter module has its own copy of the class, so `instanceof` will not do. */
export function isGatewayError(error: unknown): error is GatewayError {
  return typeof error === 'object' && error !== null && MARK in error;
}

/** One of the gateway's own. The status is that of the code, unless the settings have named another. */
export function refusal(
  code: ProblemCode,
  message: string,
  { status = PROBLEM_STATUSES[code], ...options }: ErrorOptions & { headers?: ReplyHeaders; status?: number } = {},
): GatewayError {
  return new GatewayError(status, message, { ...options, code });
}

/** Filters know a refusal as a `GatewayError`. */
export function asGatewayError(error: unknown): Error {
  return error instanceof Denial ? new GatewayError(error.status, error.message, error) : (error as Error);
}

/** Only the log gets the cause, so that a path that is hidden looks like one that does not exist. */
export function noRoute(cause?: string): GatewayError {
  return refusal('NO_ROUTE', 'No route matches this path.', { cause });
}

export function notYetKnown(): GatewayError {
  const [code, message, headers] = NOT_YET_KNOWN;
  return refusal(code, message, { headers: { ...headers } });
}

export function bodyTooLarge(maxBytes: number): GatewayError {
  const message = `The body is larger than ${maxBytes} bytes.`;
  return refusal('BODY_TOO_LARGE', message, { headers: { errormessage: message } });
}

/** A filter's refusal is none, whatever code it has chosen. */
export function isUpstreamFault(error: unknown): boolean {
  return !isGatewayError(error) && upstreamWordingOf(error) !== undefined;
}

/** All that a caller may be told of an error. */
export function problemOf(error: unknown): { status: number; code: string; detail: string; headers?: ReplyHeaders } {
  if (isGatewayError(error)) {
    const { status, message: detail, headers } = error;
    const code = codeOf(error) ?? '';
    return { status, code: PLAIN_CODE.test(code) ? code : ('FILTER_REFUSED' satisfies ProblemCode), detail, headers };
  }
  const [code, detail, headers]: Wording =
    error instanceof SlowMatch ? ['MATCH_TOO_SLOW', error.message] : (upstreamWordingOf(error) ?? FAILED);
  return { status: PROBLEM_STATUSES[code], code, detail, headers };
}

/** An RFC 9457 answer. */
export function problemResponse(error: unknown): GatewayResponse {
  const { status, code, detail, headers } = problemOf(error);
  return {
    status,
    headers: { ...headers, [CODE_HEADER]: code, 'content-type': 'application/problem+json' },
    body: JSON.stringify({ type: 'about:blank', title: REASON_PHRASES[status], status, code, detail }),
  };
}
