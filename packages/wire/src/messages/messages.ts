import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';

/** Names are in lower case. */
export type RequestHeaders = IncomingHttpHeaders;
export type ReplyHeaders = OutgoingHttpHeaders;

/** A request without its body, whatever protocol carries it. */
export interface RequestHead {
  method: string;
  /** Still percent-encoded. */
  path: string;
  /** Empty, or with its `?`; still percent-encoded. */
  query: string;
  /** Names are in lower case. Without `host`, the instance's own is sent. */
  headers: RequestHeaders;
}

/** A reply, whatever protocol carries it. */
export interface HttpReply {
  status: number;
  /** Names are in lower case. */
  headers: ReplyHeaders;
  body?: Readable | Uint8Array | string;
  /** Even a whole body is sent without its length, as the service sent it. */
  isChunked?: boolean;
  /** Sent after the body. While that is a stream, they are filled in as it ends. */
  trailers?: ReplyHeaders;
}
