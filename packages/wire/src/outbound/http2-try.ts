import type { OutgoingHttpHeaders } from 'node:http';
import { type ClientHttp2Session, type ClientHttp2Stream, constants } from 'node:http2';
import { MAX_REPLY_HEADER_BYTES } from '../http1/reply-reader';
import { cancelStream, letGo, onLastFrame, sendHeaders, sizeOf } from '../http2/streams';
import { Http2Caller } from '../inbound/http2-caller';
import { formatGrpcTimeout, GRPC_CODES, grpcCodeIn, httpStatusOf, StreamReset } from '../messages/grpc';
import { endToEnd } from '../messages/hop-by-hop';
import type { HttpReply } from '../messages/messages';
import { headersFrom } from '../messages/raw-headers';
import type { ReplayableBody } from '../messages/replayable-body';
import type { Cancellable, Fault, TryListener } from '../messages/tries';
import { drained } from '../sockets/watching';
import type { Connections } from './connections';
import type { Http2Connection, StreamUser } from './http2-connections';
import { type BodySource, ReplyBody } from './reply-body';
import { destinationOf, reportFailure, type TryReply, type TryRequest } from './try-request';

/** How often a stream that the instance did not take is offered to it again, as part of the same try. */
const MAX_REFUSALS = 2;
/** A service's timer may round a deadline down, and cancel the call this much too soon. */
const EARLY_CANCEL_MS = 5;

/** One try as a stream of HTTP/2. Like one over HTTP/1.1, it reports at the end of the turn. */
export class Http2Try implements Cancellable, StreamUser, BodySource {
  readonly #body = new ReplyBody(this);
  #connection: Http2Connection | undefined;
  #stream: ClientHttp2Stream | undefined;
  #sentAtMs = 0;
  #wasIdle = false;
  #refusals = 0;
  #head: { status: number; headers: OutgoingHttpHeaders } | undefined;
  #hasHeard = false;
  /** The instance has ended its side, though we may not have read that far. */
  #hasAllCome = false;
  /** The code that the instance reset the stream with. */
  #resetCode: number | undefined;
  #ending: 'complete' | 'cancelled' | { error: unknown; fault: Fault } | undefined;
  #isDue = false;

  constructor(
    private readonly tryRequest: TryRequest,
    private readonly listener: TryListener<TryReply>,
    private readonly connections: Connections,
  ) {}

  get isAlone(): boolean {
    return this.tryRequest.owner !== undefined;
  }

  start(): this {
    const { connectTimeoutMs, upload } = this.tryRequest;
    // An instance that drains may refuse any request, whatever its method.
    upload?.keep();
    this.connections.http2.assign(this, destinationOf(this.tryRequest), connectTimeoutMs);
    return this;
  }

  openStream(connection: Http2Connection, session: ClientHttp2Session): void {
    if (this.#ending) return;
    const { upload } = this.tryRequest;
    let stream: ClientHttp2Stream;
    try {
      stream = this.#stream = this.#request(session);
    } catch (error) {
      this.#end({ error, fault: 'unsent' });
      return;
    }
    this.#connection = connection;
    this.#wasIdle = connection.isIdle;
    this.#sentAtMs = performance.now();
    connection.count(stream);
    this.#listen(stream, connection);
    this.listener.sent();
    if (upload?.whole) stream.end(upload.whole);
    else if (upload) void this.#send(upload, stream, connection);
  }

  couldNotConnect(error: Error): void {
    this.#end({ error, fault: 'unsent' });
  }

  cancel(): void {
    this.#ending = 'cancelled';
    this.#leaveStream();
    this.#body.destroy();
  }

  flow(): void {
    this.#stream?.resume();
  }

  dropped(error: Error | null): void {
    this.listener.failed(error, 'callers');
    this.cancel();
  }

  run(): void {
    this.#isDue = false;
    this.#keepDeadline();
    const [head, ending] = [this.#head, this.#ending];
    if (ending === 'cancelled') return;
    const { origin, upload } = this.tryRequest;
    if (ending) this.#leaveStream();
    if (head) {
      this.#head = undefined;
      const response = this.#body.response(head.status, head.headers, ending === 'complete');
      const judged = { status: statusForHealth(response), headers: head.headers };
      this.listener.replied(judged, { origin, response, openTunnel: undefined });
    }
    if (ending === 'complete') {
      this.#body.end();
      this.listener.ended();
    } else if (ending) {
      if (upload?.failure) this.listener.failed(upload.failure.error, 'callers');
      else reportFailure(this.listener, origin, ending.error, ending.fault);
      this.#body.destroy(ending.error as Error);
    }
  }

  /** The service has the caller's deadline too. However it ends a call at that time, the end is not its fault. */
  #keepDeadline(): void {
    const { caller } = this.tryRequest;
    if (caller.deadlineMs === undefined || this.#ending === 'cancelled' || !(caller instanceof Http2Caller)) return;
    caller.expireBy(performance.now() + (this.#resetCode === constants.NGHTTP2_CANCEL ? EARLY_CANCEL_MS : 0));
  }

  #request(session: ClientHttp2Session): ClientHttp2Stream {
    const { request, caller, upload } = this.tryRequest;
    const { method, path, query } = request;
    const { headers: sent } = caller.incoming;
    const { headers } = request;
    const te = caller.kind === 'grpc' || sent.te === 'trailers' ? 'trailers' : undefined;
    const block: OutgoingHttpHeaders = {
      ':method': method,
      ':path': path + query,
      ':authority': headers.host,
      te,
      expect: undefined,
    };
    if (caller.deadlineMs !== undefined && headers['grpc-timeout'] === sent['grpc-timeout'])
      block['grpc-timeout'] = formatGrpcTimeout(caller.deadlineMs - performance.now());
    return sendHeaders(headers, block, (all) => session.request(all, { endStream: !upload }));
  }

  #listen(stream: ClientHttp2Stream, connection: Http2Connection): void {
    let error: Error | undefined;
    onLastFrame(stream, (isWhole) => {
      if (stream !== this.#stream) return;
      this.#hasAllCome = isWhole;
      // What has come would be lost with the connection, which the instance may now close.
      if (isWhole) stream.resume();
      // Node.js makes up a code for the streams of a connection that is lost.
      else if (!connection.isLost) this.#resetCode = stream.rstCode;
    });
    stream.on('response', (block, _flags, raw: string[] = []) => {
      // Node.js keeps the limit only once the instance has acknowledged it.
      if (sizeOf(raw) > MAX_REPLY_HEADER_BYTES) this.#endTooLarge();
      if (this.#ending) return;
      this.#hasHeard = true;
      this.#head = { status: block[':status'] ?? 502, headers: endToEnd(headersFrom(raw)) };
      connection.heard();
      this.#becomeDue();
    });
    stream.on('headers', (block: OutgoingHttpHeaders) => {
      if (block[':status'] === 103 && !this.#ending) this.tryRequest.caller.sendHints(block.link);
    });
    stream.on('data', (chunk: Buffer) => {
      if (!this.#body.add(chunk) && !this.#hasAllCome) stream.pause();
    });
    stream.on('trailers', (_block, _flags, raw: string[] = []) => {
      this.#body.addTrailers(endToEnd(headersFrom(raw)));
    });
    stream.on('end', () => {
      if (this.#hasAllCome && this.#hasHeard) this.#end('complete');
      else stream.destroy();
    });
    stream.on('error', (cause: Error) => (error = cause));
    stream.on('close', () => {
      letGo(stream);
      if (this.#ending) return;
      if (this.#resetCode !== undefined) error = new StreamReset(this.#resetCode);
      this.#broke(stream, connection, error ?? new Error('it closed the stream before its reply was whole'));
    });
  }

  #broke(stream: ClientHttp2Stream, connection: Http2Connection, error: Error): void {
    const { upload } = this.tryRequest;
    const { rstCode, id = Infinity, aborted } = stream;
    const isRefused = !this.#hasHeard && (rstCode === constants.NGHTTP2_REFUSED_STREAM || id > connection.lastTakenId);
    if (isRefused && this.#refusals++ < MAX_REFUSALS && upload?.canReplay !== false) {
      this.#resetCode = undefined;
      this.#leaveStream();
      this.start();
    } else if (isRefused) this.#end({ error, fault: 'unsent' });
    // So Node.js refuses headers that are too large, at either end.
    else if (rstCode === constants.NGHTTP2_ENHANCE_YOUR_CALM && connection.lastTakenId === Infinity)
      this.#endTooLarge(error);
    else if (upload && aborted && !this.#hasHeard) this.#end({ error, fault: 'declined' });
    else this.#end({ error, fault: this.#wasIdle && !this.#hasHeard ? 'stale' : 'broken' });
  }

  async #send(upload: ReplayableBody, stream: ClientHttp2Stream, connection: Http2Connection): Promise<void> {
    const confirmTaken = async (): Promise<void> => {
      await connection.roundTrip();
      if (stream.closed) throw new Error('The stream is closed.');
    };
    try {
      for await (const chunk of upload.chunks(this.listener, confirmTaken)) {
        if (!stream.writable) return;
        if (!stream.write(chunk)) await drained(stream);
      }
      stream.end();
    } catch (error) {
      // A stream that has closed tells its own story.
      if (stream === this.#stream && !stream.closed) this.#end({ error, fault: 'callers' });
    }
  }

  #end(ending: 'complete' | { error: unknown; fault: Fault }): void {
    this.#ending ??= ending;
    this.#becomeDue();
  }

  #endTooLarge(error = new Error('Headers overflow')): void {
    this.#end({ error: Object.assign(error, { code: 'HEADERS_OVERFLOW' }), fault: 'callers' });
  }

  #becomeDue(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    this.connections.atEndOfTurn(this);
  }

  #leaveStream(): void {
    const stream = this.#stream;
    if (!stream) return;
    this.#stream = undefined;
    this.tryRequest.upload?.release();
    // After a reset that names no error, Node.js would wait for ever for what we have yet to write.
    if (stream.closed) stream.destroy();
    else if (this.#hasAllCome && stream.writableFinished) stream.resume();
    else {
      cancelStream(stream);
      this.#connection?.noteReset(this.#sentAtMs);
    }
  }
}

/** gRPC fails under 200. A deadline is the caller's own, and a method that is missing is like a path that is. */
function statusForHealth({ status, headers, trailers }: HttpReply): number {
  const code = grpcCodeIn(headers) ?? grpcCodeIn(trailers);
  if (status !== 200 || code === undefined || code === GRPC_CODES.deadlineExceeded) return status;
  return code === GRPC_CODES.unimplemented ? 404 : httpStatusOf(code);
}
