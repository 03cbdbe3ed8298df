import { RollcallError } from '@rollcall/core';

export interface Reply {
  readonly status: number;
  readonly headers: Readonly<Record<string, unknown>>;
  /** Parsed if it is JSON, and otherwise text. */
  readonly body: unknown;
}

/** A service answered with a status other than 2xx. */
export class HttpError extends RollcallError implements Reply {
  override readonly name = 'HttpError';
  readonly status: number;
  readonly headers: Reply['headers'];
  readonly body: unknown;

  constructor(callName: string, { status, headers, body }: Reply) {
    super('HTTP_STATUS', `${callName} was answered with status ${status}.`);
    this.status = status;
    this.headers = headers;
    this.body = body;
  }
}

export function isClientError(error: unknown): boolean {
  return error instanceof HttpError && error.status >= 400 && error.status < 500;
}
