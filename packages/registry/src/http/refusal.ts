import type { OutgoingHttpHeaders } from 'node:http';

/** Ends a request with a status and one sentence. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers?: OutgoingHttpHeaders,
  ) {
    super(message);
  }
}
