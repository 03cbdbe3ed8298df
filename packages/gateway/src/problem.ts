import { STATUS_CODES } from 'node:http';
import { codeOf } from '@rollcall/core';
import type { GatewayResponse } from './context';

/** Thrown by a filter to end a request with this status. The message goes to the caller. */
export class GatewayError extends Error {
  override readonly name = 'GatewayError';

  constructor(
    readonly status: number,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** An RFC 9457 answer. Only fixed sentences and a `GatewayError`'s own reach the caller: others name addresses. */
export function problemResponse(error: unknown): GatewayResponse {
  const [status, detail] = describe(error);
  return {
    status,
    headers: { 'content-type': 'application/problem+json' },
    body: JSON.stringify({ type: 'about:blank', title: STATUS_CODES[status], status, detail }),
  };
}

function describe(error: unknown): [status: number, detail: string] {
  if (error instanceof GatewayError) return [error.status, error.message];
  switch (codeOf(error)) {
    case 'NO_INSTANCE':
      return [503, 'No instance of the service is up.'];
    case 'CIRCUIT_OPEN':
      return [503, 'The service is failing, and calls to it are paused.'];
    case 'TOO_MANY_CALLS':
      return [503, 'The service has too many calls in progress.'];
    case 'TIMEOUT':
      return [504, 'The service did not answer in time.'];
    case 'CALL_FAILED':
      return [502, 'The service could not be reached.'];
    default:
      return [500, 'The gateway failed; its log has the cause.'];
  }
}
