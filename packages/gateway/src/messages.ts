import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';

/** The request that will go upstream. It starts as the caller's, and pre filters may change it. */
export interface GatewayRequest {
  method: string;
  /** Still percent-encoded. */
  path: string;
  /** Empty, or with its `?`; still percent-encoded. */
  query: string;
  /** Names are in lower case. Without `host`, the upstream's own is sent. */
  headers: IncomingHttpHeaders;
}

/** The answer that the caller will get once the post filters have run. */
export interface GatewayResponse {
  status: number;
  /** Names are in lower case. */
  headers: OutgoingHttpHeaders;
  body?: Readable | Uint8Array | string;
  /** Even a whole body is sent without its length, as the service sent it. */
  isChunked?: boolean;
  /** Sent after the body. While that is a stream, they are filled in as it ends. */
  trailers?: OutgoingHttpHeaders;
}
