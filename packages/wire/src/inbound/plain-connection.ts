import { AsyncResource } from 'node:async_hooks';
import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { type PlainHead, readPlainHead } from '../http1/request-reader';
import type { ProtocolCode } from '../messages/own-answers';
import { LINGER_MS, type Receiver } from './caller';
import { PlainRequest } from './plain-request';
import { type Line, SocketCaller } from './socket-caller';
import { lastAnswer } from './unread-requests';

/** A head may be split over a few packets. One that takes more, or longer, is left to node:http and its timeouts. */
const [MAX_PIECES, PIECE_WAIT_MS] = [16, 100];
/** As in node:http, a caller is told a second less than it gets, so that it is the one to close. */
const KEEP_ALIVE_LEEWAY_MS = 1_000;
/** A busy connection is idle between two requests. Its next reply tells it to go, where closing it would fail one. */
const DRAINING_IDLE_MS = 100;
const LOOK_FOR_END_MS = 100;
const [CR, LF] = [0x0d, 0x0a];

/** Those of the server. */
export interface Http1Limits {
  readonly maxHeaderBytes: number;
  readonly greetingMs: number;
  readonly idleMs: number;
}

export interface PlainOwner extends Receiver {
  readonly isDraining: boolean;
  /** It has closed, or is no longer ours. */
  forget(connection: PlainConnection): void;
}

/** Serves the plain requests of one connection, one at a time. At the first that is not, it hands the connection over. */
export class PlainConnection implements Line {
  /** A request's async context must not reach the one that waits behind it. */
  readonly #scope = new AsyncResource('RollcallConnection');
  #request: PlainRequest | undefined;
  /** Until it has had its answer. */
  #caller: SocketCaller | undefined;
  #bodyBytesLeft = 0;
  #isLast = false;
  #headStart: Buffer | undefined;
  #pieces = 0;
  #timer: NodeJS.Timeout | undefined;
  #timed: (() => void) | undefined;

  /** `handOver` gets the socket paused, with every byte that has not been served still in it. */
  constructor(
    private readonly socket: Socket,
    private readonly limits: Http1Limits,
    private readonly owner: PlainOwner,
    private readonly handOver: (socket: Socket) => void,
  ) {
    socket.allowHalfOpen = true;
    socket.on('data', this.#read).on('end', this.#ended).on('close', this.#closed).resume();
    this.#after(limits.greetingMs, () => {
      this.#refuse('HEADERS_TOO_SLOW');
    });
  }

  get openRequest(): IncomingMessage | undefined {
    return this.#caller?.incoming;
  }

  get keepAliveMs(): number | undefined {
    return this.#isLast || this.owner.isDraining ? undefined : this.limits.idleMs;
  }

  /** Closes it soon, unless a request is under way. */
  drain(): void {
    if (!this.#request && !this.#headStart) this.#after(DRAINING_IDLE_MS, this.#closeIfIdle);
  }

  answered(then: 'keep-alive' | 'close' | 'upgraded'): void {
    this.#caller = undefined;
    if (then === 'upgraded') {
      this.#release();
      return;
    }
    this.#isLast ||= then === 'close';
    if (this.#bodyBytesLeft === 0) {
      this.#request?.endUnread();
      this.#awaitRequest();
      return;
    }
    // The rest of an unwanted upload is let through for a time, as closing at once could reset the answer away.
    this.#after(LINGER_MS, this.socket.destroy.bind(this.socket, undefined));
    this.#request?.removeAllListeners('readable').resume();
    if (this.#isLast) this.socket.end();
    this.#flow();
  }

  readonly #read = (bytes: Buffer): void => {
    if (this.#bodyBytesLeft > 0) this.#readBody(bytes);
    else if (this.#request ?? this.#isLast) this.#putBack(bytes);
    else this.#readHead(this.#headStart ? Buffer.concat([this.#headStart, bytes]) : bytes);
  };

  #readHead(given: Buffer): void {
    // Some clients send an empty line after a body.
    const bytes = given[0] === CR && given[1] === LF ? given.subarray(2) : given;
    if (bytes.length === 0) return;
    const head = readPlainHead(bytes, this.limits.maxHeaderBytes);
    if (typeof head === 'object') {
      this.#begin(head, bytes);
      return;
    }
    this.#headStart = bytes;
    if (head === 'unusual' || ++this.#pieces >= MAX_PIECES) this.#leaveToNode();
    else if (this.#pieces === 1) this.#after(PIECE_WAIT_MS, this.#leaveToNode.bind(this));
  }

  #begin(head: PlainHead, bytes: Buffer): void {
    const { headBytes, bodyBytes, connection } = head;
    const end = headBytes + bodyBytes;
    const start = bodyBytes > 0 && bytes.length > headBytes ? bytes.subarray(headBytes, end) : undefined;
    this.#headStart = undefined;
    this.#pieces = 0;
    if (this.#timed !== this.#closeIfIdle) this.#stopTimer();
    this.#bodyBytesLeft = Math.max(0, end - bytes.length);
    this.#isLast = connection !== 'keep-alive';
    const request = (this.#request = new PlainRequest(this.socket, head, start, this.#flow));
    const kind = connection === 'websocket' ? connection : 'request';
    const caller = (this.#caller = new SocketCaller(request, this, kind, this.owner.readerTimeoutMs()));
    if (end < bytes.length) this.#putBack(bytes.subarray(end));
    new AsyncResource('RollcallRequest').runInAsyncScope(() => {
      this.owner.accept(caller, undefined);
    });
  }

  #readBody(bytes: Buffer): void {
    const piece = bytes.subarray(0, this.#bodyBytesLeft);
    const isLast = (this.#bodyBytesLeft -= piece.length) === 0;
    if (piece.length < bytes.length) this.#putBack(bytes.subarray(piece.length));
    const hasRoom = this.#request?.destroyed === true || this.#request?.addToBody(piece, isLast);
    if (!hasRoom && !isLast) this.socket.pause();
    else if (!this.#caller && isLast) this.#awaitRequest();
  }

  /** They wait in the socket, whose own limit bounds them. */
  #putBack(bytes: Buffer): void {
    this.socket.pause().unshift(bytes);
    if (this.#caller && this.#timed !== this.#lookForEnd) this.#after(LOOK_FOR_END_MS, this.#lookForEnd);
  }

  /** A socket tells of its end only once all has been read. But only one that has ended gives less than is asked for. */
  readonly #lookForEnd = (): void => {
    const { readableLength, readableHighWaterMark } = this.socket;
    if (readableLength >= readableHighWaterMark) return;
    // What it gives also comes as `data`, and is put back.
    if (this.socket.read(readableLength + 1) === null) this.#timer?.refresh();
    else this.#caller?.halfClosed();
  };

  readonly #flow = (): void => {
    if (this.socket.isPaused()) this.#scope.runInAsyncScope(() => this.socket.resume());
  };

  #awaitRequest(): void {
    const { socket, limits } = this;
    this.#request = undefined;
    if (this.#isLast || socket.readableEnded) {
      this.#stopTimer();
      socket.destroySoon();
      return;
    }
    if (this.owner.isDraining) this.drain();
    else if (this.#timed === this.#closeIfIdle) this.#timer?.refresh();
    else this.#after(limits.idleMs + KEEP_ALIVE_LEEWAY_MS, this.#closeIfIdle);
    this.#flow();
  }

  readonly #closeIfIdle = (): void => {
    if (!this.#request) this.socket.destroy();
  };

  readonly #ended = (): void => {
    if (this.#bodyBytesLeft > 0 && !this.#caller) this.socket.destroySoon();
    else if (this.#headStart ?? this.#bodyBytesLeft > 0) this.#refuse('REQUEST_CUT_SHORT');
    else if (this.#caller) this.#caller.halfClosed();
    else this.socket.destroySoon();
  };

  #refuse(code: ProtocolCode): void {
    if (this.#caller?.status === undefined) this.socket.write(lastAnswer(code));
    this.socket.destroy();
  }

  readonly #closed = (): void => {
    this.#release();
    this.#caller?.connectionClosed();
    this.#request?.destroy(Object.assign(new Error('aborted'), { code: 'ECONNRESET' }));
  };

  #leaveToNode(): void {
    this.#release();
    if (this.#headStart) this.#putBack(this.#headStart);
    this.handOver(this.socket);
  }

  #release(): void {
    this.#stopTimer();
    this.socket.pause().off('data', this.#read).off('end', this.#ended).off('close', this.#closed);
    this.owner.forget(this);
  }

  #after(ms: number, work: () => void): void {
    clearTimeout(this.#timer);
    this.#timed = work;
    this.#timer = this.#scope.runInAsyncScope(() => setTimeout(work, ms).unref());
  }

  #stopTimer(): void {
    clearTimeout(this.#timer);
    this.#timed = undefined;
  }
}
