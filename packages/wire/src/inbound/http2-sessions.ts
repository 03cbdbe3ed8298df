import type { IncomingMessage } from 'node:http';
import { type IncomingHttpHeaders, performServerHandshake, type ServerHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import { setTimeout as delay, setImmediate as nextTurn } from 'node:timers/promises';
import { OpenSet } from '@rollcall/core/collections';
import { option, type OptionsOf } from '@rollcall/core/options';
import { letGo, onLastFrame, sessionOptions, sizeOf, widenWindow } from '../http2/streams';
import { ignoreError } from '../sockets/watching';
import { LINGER_MS, type Receiver } from './caller';
import { Http2Caller } from './http2-caller';
import { NGHTTP2_RESET_LIMIT, Resets } from './http2-resets';
import type { Refusal } from './request-head';
import { StreamRequest } from './stream-request';

/** Below nghttp2's limit on Node.js 20. */
const MAX_RESETS = 900;
/** Headers up to this many times the limit get 431. Beyond that, Node.js resets the stream without reading them. */
const HEADER_LEEWAY = 4;
const TOO_LARGE: Refusal = { code: 'HEADERS_TOO_LARGE', message: 'The URL and headers are too large.' };
const QUIET_MS = 60_000;
/** A caller that opens no stream for one pause has none on its way. */
const PAUSE_MS = 50;
const MAX_PAUSES = 20;

export const HTTP2_OPTIONS = {
  // Each may hold 320 KB unread. One connection can take only half of the 1,000 waiting calls that a service may have.
  /** Requests at once on one connection of HTTP/2. */
  maxStreams: option.integer({ default: 500, min: 1, max: 10_000, key: 'rollcall.gateway.http2.max-streams' }),
  /** Requests that it may give up in a burst, beyond 33 a second, before it is told to go. */
  maxResets: option.integer({ default: 500, min: 1, max: MAX_RESETS, key: 'rollcall.gateway.http2.max-resets' }),
};

/** Limits on one connection of a caller's. */
export interface Http2Options extends OptionsOf<typeof HTTP2_OPTIONS> {}

interface Http2Limits extends Required<Http2Options> {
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
  readonly #resets: Resets;
  /** Requests that have yet to begin. */
  readonly #arrivals: { stream: ServerHttp2Stream; caller: Http2Caller; refusal: Refusal | undefined }[] = [];
  #mostStreams = 0;

  constructor(
    private readonly socket: Socket,
    private readonly limits: Http2Limits,
    private readonly owner: Receiver,
    private readonly onTooManyResets: (client: string | undefined) => void,
  ) {
    const { maxHeaderBytes, maxStreams, maxResets, greetingMs } = limits;
    this.#resets = new Resets(maxResets);
    socket.allowHalfOpen = false;
    // A stream may stay quiet for hours, and its caller may be gone without a word.
    socket.setKeepAlive(true, QUIET_MS);
    const session = performServerHandshake(socket, {
      ...sessionOptions(HEADER_LEEWAY * maxHeaderBytes, { maxConcurrentStreams: maxStreams }),
      ...NGHTTP2_RESET_LIMIT,
    });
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
      this.#countGivenUp();
      return;
    }
    const request = new StreamRequest(this.socket, stream, block, raw);
    const caller = new Http2Caller(request, stream, this.owner.readerTimeoutMs());
    const forget = this.requests.add(request);
    this.#mostStreams = Math.max(this.#mostStreams, this.requests.size);
    let hasAllCome = stream.endAfterHeaders;
    if (!hasAllCome) {
      onLastFrame(stream, (isWhole) => (hasAllCome = isWhole));
      // Node.js ends an empty body unasked, and the request must be listening by then.
      request.read(0);
    }
    stream.on('close', () => {
      letGo(stream);
      forget();
      if (caller.hasLeft) this.#countGivenUp();
      else if (stream.rstCode || !hasAllCome) this.#resets.countAnswered(performance.now());
      if (this.requests.size === 0) this.#timer?.refresh();
    });
    const refusal = sizeOf(raw) > this.limits.maxHeaderBytes ? TOO_LARGE : undefined;
    if (this.#arrivals.push({ stream, caller, refusal }) === 1) setImmediate(this.#review);
  }

  /**
   * Requests begin a turn after they came. nghttp2 hands over even those that come behind a GOAWAY of its own, and
   * closes them only as it sends that. Their callers then send them again, so one that had begun would run twice.
   */
  readonly #review = (): void => {
    if (this.#session.closed || this.#resets.haveRoomFor(this.requests.size, performance.now())) this.#begin();
    else void this.#renew();
  };

  #begin(): void {
    for (const { stream, caller, refusal } of this.#arrivals.splice(0))
      if (!stream.closed) this.owner.accept(caller, refusal);
  }

  /**
   * A GOAWAY refuses the calls that cross it, and gRPC clients repeat a call only the first time it is turned away. On a
   * crowded connection, calls that wait for a stream may have had that one time. So no request begins there until
   * those under way have ended, and the caller has filled their places. Then nothing is left to cross.
   */
  async #renew(): Promise<void> {
    let isStill = this.#mostStreams <= this.limits.maxStreams / 2;
    for (let pauses = 0; !isStill && pauses < MAX_PAUSES; pauses++) {
      const held = this.#arrivals.length;
      const areAllHeld = this.requests.size <= held;
      await delay(PAUSE_MS);
      // Timers run before what has come meanwhile is read.
      await nextTurn();
      isStill = areAllHeld && this.#arrivals.length === held;
    }
    this.goAway();
    this.#begin();
  }

  #countGivenUp(): void {
    if (this.#resets.countGivenUp(performance.now()) || this.#session.closed || this.socket.destroyed) return;
    this.onTooManyResets(this.socket.remoteAddress);
    this.goAway();
  }
}
