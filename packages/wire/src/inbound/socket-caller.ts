import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import type { Socket } from 'node:net';
import { Readable, Writable } from 'node:stream';
import { BodyWriter } from '../http1/body-writer';
import { lists } from '../http1/grammar';
import { writeHintsHead, writeReplyHead, writeUpgradeHead } from '../http1/reply-writer';
import type { HttpReply } from '../messages/messages';
import { Caller, type CallerKind } from './caller';
import { FIRST_BYTE, watchHalfClosed } from './half-close';
import { PlainRequest } from './plain-request';

/** The connection that a caller's request came on. */
export interface Line {
  /** How long it will wait for another request. Undefined if this is its last. */
  readonly keepAliveMs: number | undefined;
  /** The answer has gone. After `upgraded`, the socket is the tunnel's. */
  answered(then: 'keep-alive' | 'close' | 'upgraded'): void;
}

/** A caller of HTTP/1.1 whose answer we write to its socket ourselves. */
export class SocketCaller extends Caller {
  readonly hasApp = false;
  /** A request forgets its socket when a filter stops reading it half-way. */
  readonly #socket: Socket;
  #sent: 'nothing' | 'first-byte' | 'head' | 'all' = 'nothing';
  #keepsConnection = false;

  constructor(
    incoming: IncomingMessage,
    private readonly line: Line,
    kind: CallerKind,
    readerTimeoutMs: number,
  ) {
    super(incoming, kind, readerTimeoutMs);
    this.#socket = incoming.socket;
  }

  askForBody(): void {
    // One that waits to be asked is served by node:http.
  }

  override wholeBody(maxBytes: number): Buffer | undefined {
    const body = this.incoming instanceof PlainRequest ? this.incoming.wholeBody : undefined;
    if (!body) return super.wholeBody(maxBytes);
    return body.length <= maxBytes ? body : undefined;
  }

  send({ status, body, trailers }: HttpReply, headers: OutgoingHttpHeaders): void {
    const { incoming } = this;
    const keepAliveMs = status < 200 || lists(headers.connection, 'close') ? undefined : this.line.keepAliveMs;
    const terms = { isForHead: incoming.method === 'HEAD', knowsChunks: incoming.httpVersionMinor > 0, keepAliveMs };
    const { text, framing, hasBody } = writeReplyHead(status, headers, terms);
    const isStream = body instanceof Readable;
    if (isStream && !(hasBody && this.#mayAnswer)) body.destroy();
    if (!this.#mayAnswer) return;

    const writer = new BodyWriter(this.#socket, this.#unsentOf(text), framing);
    this.#sent = 'head';
    this.status = status;
    this.#keepsConnection = keepAliveMs !== undefined && framing !== 'close';
    if (!hasBody) this.#finish(writer, undefined, undefined);
    else if (isStream) this.#stream(writer, body, trailers);
    else this.#finish(writer, typeof body === 'string' ? Buffer.from(body) : body, trailers);
  }

  hangUp(): void {
    this.#socket.destroy();
  }

  /** Answers 101, and leaves the socket to `openTunnel`. */
  upgrade(headers: OutgoingHttpHeaders, openTunnel: () => void): void {
    const text = writeUpgradeHead(headers);
    if (!this.#mayAnswer) return;
    this.#socket.write(text, 'latin1');
    this.#sent = 'all';
    this.status = 101;
    this.line.answered('upgraded');
    openTunnel();
    this.end('served');
  }

  /** The caller has shut its side, having sent its whole request. */
  halfClosed(): void {
    const socket = this.#socket;
    // One that has finished sending will have no use for a WebSocket.
    if (this.kind === 'websocket') socket.destroy();
    else if (this.#sent === 'nothing') {
      socket.write(FIRST_BYTE);
      this.#sent = 'first-byte';
      watchHalfClosed(socket, false);
    } else if (this.#sent === 'head') watchHalfClosed(socket, true);
  }

  connectionClosed(): void {
    this.end('left');
  }

  protected writeHints(link: string | string[]): void {
    if (!this.#mayAnswer) return;
    this.#socket.write(this.#unsentOf(writeHintsHead(link)), 'latin1');
    this.#sent = 'nothing';
  }

  get #mayAnswer(): boolean {
    return this.isWaiting && this.#sent !== 'head' && this.#sent !== 'all' && this.#socket.writable;
  }

  #unsentOf(head: string): string {
    return this.#sent === 'first-byte' ? head.slice(FIRST_BYTE.length) : head;
  }

  #stream(writer: BodyWriter, body: Readable, trailers: OutgoingHttpHeaders | undefined): void {
    const socket = this.#socket;
    const sink = new Writable({
      write(chunk: Buffer, _encoding, done) {
        try {
          if (writer.write(chunk)) done();
          else socket.once('drain', done);
        } catch {
          socket.destroy();
        }
      },
    });
    // An event stream may stay quiet for long, and its caller is waiting for the headers.
    if (body.readableLength === 0) writer.write();
    this.relay(body, sink, (error) => {
      // Once the status has gone, all that can be done about a failure is to hang up.
      if (error) this.hangUp();
      else sink.end(this.#finish.bind(this, writer, undefined, trailers));
    });
  }

  #finish(writer: BodyWriter, last: Uint8Array | undefined, trailers: OutgoingHttpHeaders | undefined): void {
    this.#sent = 'all';
    try {
      writer.end(last, trailers, this.#written);
    } catch {
      this.hangUp();
    }
  }

  readonly #written = (error?: Error | null): void => {
    if (error ?? this.#socket.destroyed) return;
    this.end('served');
    this.line.answered(this.#keepsConnection ? 'keep-alive' : 'close');
  };
}
