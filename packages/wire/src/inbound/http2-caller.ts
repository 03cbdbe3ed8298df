import type { OutgoingHttpHeaders } from 'node:http';
import type { ServerHttp2Stream } from 'node:http2';
import { Readable } from 'node:stream';
import { LONGEST_TIMER_MS } from '@rollcall/core/time';
import { cancelStream, sendHeaders } from '../http2/streams';
import {
  endingAfterReset,
  GRPC_CODES,
  grpcCodeIn,
  grpcEnding,
  httpStatusOf,
  isGrpc,
  parseGrpcTimeout,
} from '../messages/grpc';
import type { HttpReply } from '../messages/messages';
import { Caller, type CallerKind, LINGER_MS } from './caller';
import type { StreamRequest } from './stream-request';

const PIECE_BYTES = 64 * 1024;

export class Http2Caller extends Caller {
  #trailers: OutgoingHttpHeaders | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    incoming: StreamRequest,
    private readonly stream: ServerHttp2Stream,
    readerTimeoutMs: number,
  ) {
    super(incoming, kindOf(incoming), readerTimeoutMs);
    stream.on('close', this.#closed.bind(this));
    // After a reset that names no error, Node.js would wait for ever for what we have yet to read or write.
    stream.on('aborted', destroySoon);
    if (stream.endAfterHeaders) stream.resume();
    const timeoutMs = this.kind === 'grpc' ? parseGrpcTimeout(incoming.headers['grpc-timeout']) : undefined;
    if (timeoutMs === undefined || timeoutMs > LONGEST_TIMER_MS) return;
    this.deadlineMs = performance.now() + timeoutMs;
    this.#timer = setTimeout(this.#expire.bind(this), Math.ceil(timeoutMs));
  }

  override get hasBody(): boolean {
    return !this.stream.endAfterHeaders && this.incoming.headers['content-length'] !== '0';
  }

  readonly hasApp = false;

  askForBody(): void {
    if (this.kind === 'awaiting-continue' && this.#isOpen && !this.stream.headersSent)
      this.stream.additionalHeaders({ ':status': 100 });
  }

  send({ status, body, trailers }: HttpReply, headers: OutgoingHttpHeaders): void {
    const { stream } = this;
    const isEmpty = body === undefined || (!(body instanceof Readable) && body.length === 0 && !trailers);
    const endStream = (isEmpty && !trailers) || this.incoming.method === 'HEAD' || [204, 205, 304].includes(status);
    if (this.isWaiting && this.#isOpen) {
      this.#trailers = trailers;
      this.#respond(status, headers, endStream);
      if (endStream) this.#served();
      else if (body instanceof Readable) this.relay(body, stream, this.#finish.bind(this));
      else if (body && body.length > PIECE_BYTES) this.relay(inPieces(body), stream, this.#finish.bind(this));
      else this.#endWith(body);
    }
    if (body instanceof Readable && !this.isWaiting) body.destroy();
  }

  hangUp(): void {
    cancelStream(this.stream);
  }

  /** Ends the call if its deadline is no later than that. A timer alone may run after what the deadline has caused. */
  expireBy(atMs: number): void {
    if (this.deadlineMs !== undefined && this.deadlineMs <= atMs) this.#expire();
  }

  protected writeHints(link: string | string[]): void {
    if (!this.#isOpen || this.stream.headersSent) return;
    sendHeaders({ link }, { ':status': 103 }, this.stream.additionalHeaders.bind(this.stream));
  }

  get #isOpen(): boolean {
    return !this.stream.closed && !this.stream.destroyed;
  }

  #respond(status: number, headers: OutgoingHttpHeaders, endStream: boolean): void {
    const { stream } = this;
    const waitForTrailers = !endStream && (this.kind === 'grpc' || this.#trailers !== undefined);
    sendHeaders(headers, { ':status': status }, (block) => {
      stream.respond(block, { endStream, waitForTrailers });
    });
    this.status = status;
    this.#noteGrpcStatus(headers);
    if (waitForTrailers) stream.once('wantTrailers', this.#sendTrailers.bind(this));
  }

  #finish(error?: Error | null): void {
    if (!this.#isOpen) return;
    if (error && this.kind !== 'grpc') {
      this.stream.destroy(error);
      return;
    }
    if (error)
      this.#trailers =
        endingAfterReset(error) ??
        grpcEnding(GRPC_CODES.unavailable, "The service's reply broke off.", 'REPLY_CUT_SHORT');
    this.#endWith(undefined);
  }

  #endWith(last: string | Uint8Array | undefined): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(this.hangUp.bind(this), this.readerTimeoutMs).unref();
    this.stream.end(last, this.#served);
  }

  #sendTrailers(): void {
    try {
      sendHeaders(this.#trailers ?? {}, {}, (block) => {
        this.stream.sendTrailers(block);
      });
    } catch (error) {
      this.stream.destroy(error as Error);
    }
  }

  #noteGrpcStatus(headers: OutgoingHttpHeaders | undefined): void {
    const code = this.kind === 'grpc' ? grpcCodeIn(headers) : undefined;
    if (code === undefined) return;
    this.grpcStatus = code;
    this.status = httpStatusOf(code);
  }

  /** The caller's own limit says nothing against the service, so the request ends as if the caller had left. */
  #expire(): void {
    const { stream } = this;
    if (!this.#isOpen || stream.writableEnded) return;
    const ending = (this.#trailers = grpcEnding(
      GRPC_CODES.deadlineExceeded,
      "The caller's deadline has passed.",
      'DEADLINE_PASSED',
    ));
    if (!stream.headersSent) this.#respond(200, { 'content-type': 'application/grpc', ...ending }, true);
    this.#noteGrpcStatus(ending);
    this.end('left');
    stream.end();
    this.#dismissSoon();
  }

  readonly #served = (error?: Error | null): void => {
    if (error ?? this.stream.rstCode) return;
    this.#noteGrpcStatus(this.#trailers);
    this.end('served');
    if (!this.incoming.complete) this.#dismissSoon();
  };

  /** Lets the rest of an unwanted upload through for a time, and then tells the caller to stop. */
  #dismissSoon(): void {
    if (this.stream.destroyed) return;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      if (this.stream.writableFinished) this.stream.close();
      else this.hangUp();
    }, LINGER_MS).unref();
    this.incoming.destroy();
    this.stream.resume();
  }

  #closed(): void {
    clearTimeout(this.#timer);
    const { stream, incoming } = this;
    // A small reply may be gone, and its stream closed, before Node.js says that it was written.
    if (stream.writableEnded && !stream.aborted && !stream.rstCode && stream.headersSent) this.#served();
    this.end('left');
    if (!incoming.complete) incoming.destroy(new Error('The caller has gone.'));
  }
}

function kindOf({ headers, method }: StreamRequest): CallerKind {
  if (method === 'POST' && isGrpc(headers)) return 'grpc';
  return headers.expect?.toLowerCase() === '100-continue' ? 'awaiting-continue' : 'request';
}

function destroySoon(this: ServerHttp2Stream): void {
  queueMicrotask(() => this.destroy());
}

/** Written whole, a large body would show no progress, and a slow reader would be taken for one that has stopped. */
function inPieces(body: string | Uint8Array): Readable {
  const bytes = typeof body === 'string' ? Buffer.from(body) : body;
  const length = Math.ceil(bytes.length / PIECE_BYTES);
  return Readable.from(
    Array.from({ length }, (_, index) => bytes.subarray(index * PIECE_BYTES, (index + 1) * PIECE_BYTES)),
  );
}
