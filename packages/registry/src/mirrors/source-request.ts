import type { IncomingHttpHeaders } from 'node:http';

export const MAX_REPLY_BYTES = 64 * 1024 * 1024;
/** For a request that the source should answer at once, and on top of the time for one that it may hold. */
export const TIMEOUT_MS = 10_000;
const MAX_RETRY_AFTER_MS = 60_000;

/** A source has answered, and not with what was asked for. */
export class Refused extends Error {
  readonly retryAfterMs: number;

  constructor(
    readonly status: number,
    reason: string,
    headers: IncomingHttpHeaders = {},
  ) {
    super(`It answered ${status}${reason && `: ${reason.trim().slice(0, 300).replace(/\.$/, '')}`}.`);
    this.retryAfterMs = Math.min(MAX_RETRY_AFTER_MS, 1000 * Number(headers['retry-after']) || 0);
  }
}
