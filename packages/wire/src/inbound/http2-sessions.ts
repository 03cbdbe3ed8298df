import type { IncomingMessage } from 'node:http';
import { type IncomingHttpHeaders, performServerHandshake, type ServerHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import { OpenSet } from '@rollcall/core/collections';
import { option, type OptionsOf } from '@rollcall/core/options';
import { sessionOptions, sizeOf, widenWindow } from '../http2/streams';
import { ignoreError } from '../sockets/watching';
import type { Receiver } from './caller';
import { LINGER_MS } from './http1-caller';
import { Http2Caller } from './http2-caller';
import { StreamRequest } from './stream-request';

/** nghttp2 allows resets at this rate too, after 1,000, and then ends the connection with all its calls. */
const RESETS_PER_SECOND = 33;
const MAX_RESETS = 900;
/** Headers up to this many times the limit get 431. Beyond that, Node.js resets the stream without reading them. */
const HEADER_LEEWAY = 4;
const QUIET_MS = 60_000;

export const HTTP2_OPTIONS = {
  /** Requests at once on one connection of HTTP/2. */
  maxStreams: option.integer({ default: 128, min: 1, max: 10_000, key: 'rollcall.gateway.http2.max-streams' }),
  /** Requests that it may give up in a burst, beyond 33 a second, before it is told to go. */
  maxResets: option.integer({ default: 500, min: 1, max: MAX_RESETS, key: 'rollcall.gateway.http2.max-resets' }),
};

/** Limits on one connection of a caller's. */
export interface Http2Options extends OptionsOf<typeof HTTP2_OPTIONS> {}

export interface Http2Limits extends Required<Http2Options> {
  maxHeaderBytes: number;
  /** For the caller to acknowledge these limits. */
  greetingMs: number;
  /** 0 for no limit. */
  idleMs: number;
}

/** The callers' HTTP/2 connections. */
export class Http2Sessions {
  readonly #all = new Set<Connection>();
  #isDraining = false;
  #quietUntilMs = 0;

  constructor(private readonly owner: Receiver) {}

  serve(socket: Socket, limits: Http2Limits): void {
    const connection = new Connection(socket, limits, this.owner, this.#tellOfResets);
    this.#all.add(connection);
    socket.once('close', () => this.#all.delete(connection));
    if (this.#isDraining) connection.goAway();
  }

  /** Tells each connection to go away, as it would never end by itself. */
  drain(): void {
    this.#isDraining = true;
    for (const connection of this.#all) connection.goAway();
  }

  openRequests(): IncomingMessage[] {
    return [...this.#all].flatMap(({ requests }) => requests.list());
  }

  readonly #tellOfResets = (client: string | undefined): void => {
    if (performance.now() < this.#quietUntilMs) return;
    this.#quietUntilMs = performance.now() + QUIET_MS;
    this.owner.logger.warn({ client }, 'An HTTP/2 connection gave up too many requests, and was told to go');
  };
}

class Connection {
  readonly requests = new OpenSet<IncomingMessage>();
  readonly #session;
  #timer: NodeJS.Timeout | undefined;
  #resets = 0;
  #resetsAtMs = 0;

  constructor(
    private readonly socket: Socket,
    private readonly limits: Http2Limits,
    private readonly owner: Receiver,
    private readonly onTooManyResets: (client: string | undefined) => void,
  ) {
    const { maxHeaderBytes, maxStreams, greetingMs } = limits;
    socket.allowHalfOpen = false;
    // A stream may stay quiet for hours, and its caller may be gone without a word.
    socket.setKeepAlive(true, QUIET_MS);
    const session = performServerHandshake(
      socket,
      sessionOptions(HEADER_LEEWAY * maxHeaderBytes, { maxConcurrentStreams: maxStreams }),
    );
    this.#session = session.on('error', ignoreError).on('stream', this.#accept.bind(this));
    this.#timer = setTimeout(() => socket.destroy(), greetingMs).unref();
    session.once('localSettings', () => {
      widenWindow(session);
      this.#timeIdleness();
    });
    socket.once('close', () => {
      clearTimeout(this.#timer);
    });
  }

  /** The requests under way go on, and the caller takes any others to a new connection. */
  goAway(): void {
    this.#session.close();
    this.#timeIdleness();
  }

  #timeIdleness(): void {
    const { closed, destroyed } = this.#session;
    const ms = closed || destroyed ? LINGER_MS : this.limits.idleMs;
    clearTimeout(this.#timer);
    if (ms === 0 || this.socket.destroyed) return;
    this.#timer = setTimeout(() => {
      if (this.requests.size > 0) return;
      if (closed || destroyed) this.socket.destroy();
      else this.goAway();
    }, ms).unref();
  }

  #accept(stream: ServerHttp2Stream, block: IncomingHttpHeaders, _flags: number, raw: string[] = []): void {
    stream.on('error', ignoreError);
    if (stream.closed || stream.destroyed) {
      this.#countReset();
      return;
    }
    const request = new StreamRequest(this.socket, stream, block, raw);
    const caller = new Http2Caller(request, stream, this.owner.readerTimeoutMs());
    const forget = this.requests.add(request);
    stream.on('close', () => {
      forget();
      if (caller.hasLeft && !this.socket.destroyed) this.#countReset();
      if (this.requests.size === 0) this.#timer?.refresh();
    });
    const isTooLarge = sizeOf(raw) > this.limits.maxHeaderBytes;
    this.owner.accept(caller, isTooLarge ? { status: 431, message: 'The URL and headers are too large.' } : undefined);
  }

  #countReset(): void {
    const nowMs = performance.now();
    this.#resets = Math.max(0, this.#resets - ((nowMs - this.#resetsAtMs) * RESETS_PER_SECOND) / 1000) + 1;
    this.#resetsAtMs = nowMs;
    if (this.#resets <= this.limits.maxResets || this.#session.closed) return;
    this.onTooManyResets(this.socket.remoteAddress);
    this.goAway();
  }
}
