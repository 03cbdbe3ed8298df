import { untraced } from '@rollcall/core/tracing';
import { BodyWriter } from '../http1/body-writer';
import { ReplyFlaw } from '../http1/reply-head';
import { ReplyReader } from '../http1/reply-reader';
import { writeRequestHead, type WrittenHead } from '../http1/request-writer';
import { endToEnd } from '../messages/hop-by-hop';
import type { ReplayableBody } from '../messages/replayable-body';
import type { Cancellable, Fault, TryListener } from '../messages/tries';
import { readPastFailedWrites } from '../sockets/early-reply';
import { drained } from '../sockets/watching';
import { isWantedAfter } from './connection-owners';
import type { Connections } from './connections';
import type { ConnectionUser, Http1Connection } from './http1-connection';
import { type BodySource, ReplyBody } from './reply-body';
import { reportFailure, type TryReply, type TryRequest } from './try-request';

/** A body up to this size fits in any socket's buffer, so its one write cannot be interrupted by an answer. */
const ONE_WRITE_BYTES = 8 * 1024;

/**
 * One try over HTTP/1.1. It writes and reports at the end of the turn. By then a used connection has shown whether it
 * was closed or sent more meanwhile, and a small reply is whole, and needs no stream.
 */
export class Http1Try implements Cancellable, BodySource, ConnectionUser {
  readonly #body = new ReplyBody(this);
  readonly #reader: ReplyReader;
  #connection: Http1Connection | undefined;
  #head: WrittenHead | undefined;
  #progress: 'connecting' | 'sending' | 'sent' = 'connecting';
  #hasHeard = false;
  #hintsSent = 0;
  #ending: 'complete' | 'cancelled' | Error | undefined;
  #hasReplied = false;
  #isDue = false;

  constructor(
    private readonly tryRequest: TryRequest,
    private readonly listener: TryListener<TryReply>,
    private readonly connections: Connections,
  ) {
    this.#reader = new ReplyReader(tryRequest.request.method === 'HEAD');
  }

  /** A retry takes a new connection, as the instance may have closed all the idle ones together. */
  start(isRetry: boolean): this {
    const { request, upload } = this.tryRequest;
    const connection = (this.#connection = this.connections.take(this.tryRequest, isRetry));
    connection.lendTo(this);
    try {
      this.#head = writeRequestHead(request, connection.host, upload ? upload.whole?.length : 0);
    } catch (error) {
      this.#end(error as Error);
    }
    if (connection.isReused) this.#becomeDue();
    return this;
  }

  cancel(): void {
    this.#ending = 'cancelled';
    this.#leaveConnection();
    this.#body.destroy();
  }

  flow(): void {
    this.#connection?.flow();
  }

  /** A filter that has no use for the body says nothing against the instance. */
  dropped(error: Error | null): void {
    this.listener.failed(error, 'callers');
    this.cancel();
  }

  connected(): void {
    this.#becomeDue();
  }

  received(bytes: Buffer): void {
    const reader = this.#reader;
    if (this.#progress === 'connecting' || this.#ending) {
      this.#connection?.destroy(new ReplyFlaw('it came before the request had been sent'));
      return;
    }
    this.#hasHeard = true;
    let piece;
    try {
      piece = reader.read(bytes);
    } catch (error) {
      this.#connection?.destroy(error as Error);
      return;
    }
    if (piece && !this.#body.add(piece)) this.#connection?.hold();
    if (reader.isComplete) this.#end('complete');
    else if (!this.#hasReplied) this.#becomeDue();
  }

  lost(error: Error | undefined): void {
    if (!error) this.#reader.finish();
    this.#end(this.#reader.isComplete ? 'complete' : (error ?? new Error('it closed the connection')));
  }

  run(): void {
    this.#isDue = false;
    if (this.#ending === 'cancelled') return;
    if (this.#progress === 'connecting' && !this.#ending) this.#send();
    else this.#report();
  }

  #send(): void {
    const [socket, head, { upload }] = [this.#connection?.socket, this.#head, this.tryRequest];
    if (!socket || !head) return;
    const writer = new BodyWriter(socket, head.text, head.framing);
    this.listener.sent();
    if (upload && (upload.whole?.length ?? Infinity) > ONE_WRITE_BYTES) {
      this.#progress = 'sending';
      readPastFailedWrites(socket);
      void this.#upload(upload, writer);
    } else {
      this.#progress = 'sent';
      writer.end(upload?.whole);
    }
  }

  async #upload(upload: ReplayableBody, writer: BodyWriter): Promise<void> {
    try {
      for await (const chunk of upload.chunks(this.listener)) {
        const socket = this.#connection?.socket;
        if (!socket?.writable) return;
        const hasRoom = writer.write(chunk);
        // The answer may come before the body's source has told of its end.
        if (writer.isFull) this.#progress = 'sent';
        if (!hasRoom) await drained(socket);
      }
      if (!this.#connection?.socket.writable) return;
      writer.end();
      this.#progress = 'sent';
    } catch (error) {
      this.#end(error as Error);
    }
  }

  #report(): void {
    const { origin, upload, caller } = this.tryRequest;
    const { head, hints, trailers } = this.#reader;
    const ending = this.#ending;
    const wasReused = this.#connection?.isReused ?? false;
    if (ending) this.#leaveConnection();
    while (hints && this.#hintsSent < hints.length) caller.sendHints(hints[this.#hintsSent++]?.link);
    if (trailers) this.#body.addTrailers(endToEnd(trailers));
    if (head && !this.#hasReplied) {
      const response = this.#body.response(head.status, endToEnd(head.headers), ending === 'complete');
      this.#hasReplied = true;
      this.listener.replied(response, { origin, response, openTunnel: undefined });
    }
    if (!ending || ending === 'cancelled') return;

    if (ending === 'complete') {
      this.#body.end();
      this.listener.ended();
    } else if (wasReused && this.#head && this.#progress === 'connecting') {
      // The idle connection broke before a byte of the request had left, so this is no second try.
      this.#ending = undefined;
      this.#startAfresh();
    } else {
      if (upload?.failure) this.listener.failed(upload.failure.error, 'callers');
      else reportFailure(this.listener, origin, ending, this.#fault(wasReused));
      this.#body.destroy(ending);
    }
  }

  #startAfresh(): void {
    try {
      untraced(() => this.start(true));
    } catch (error) {
      reportFailure(this.listener, this.tryRequest.origin, error, 'unsent');
    }
  }

  #fault(wasReused: boolean): Fault {
    if (this.#progress === 'connecting') return 'unsent';
    if (this.#progress === 'sending') return 'declined';
    return wasReused && !this.#hasHeard ? 'stale' : 'broken';
  }

  #end(ending: 'complete' | Error): void {
    if (this.#ending) return;
    this.#ending = ending;
    this.#becomeDue();
  }

  #becomeDue(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    this.connections.atEndOfTurn(this);
  }

  #leaveConnection(): void {
    const connection = this.#connection;
    if (!connection) return;
    this.#connection = undefined;
    const { owner, upload } = this.tryRequest;
    const { head, leavesConnectionClean } = this.#reader;
    upload?.release();
    const isAllSent = this.#progress === 'sent' && connection.socket.writableLength === 0;
    const isFit = head && leavesConnectionClean && isAllSent && this.#head?.keepsConnection;
    if (isFit && (!owner || isWantedAfter(owner, head.status, head.headers)))
      this.connections.giveBack(connection, head.headers);
    else connection.destroy();
  }
}
