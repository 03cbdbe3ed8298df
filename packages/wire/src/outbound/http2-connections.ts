import { type ClientHttp2Session, type ClientHttp2Stream, connect, type Settings } from 'node:http2';
import type { Socket } from 'node:net';
import type { Clock } from '@rollcall/core';
import { codeOf } from '@rollcall/core/errors';
import { MAX_REPLY_HEADER_BYTES } from '../http1/reply-reader';
import { sessionOptions, widenWindow } from '../http2/streams';
import { type Dialler, MAX_AGE_MS } from './dialler';

/** Servers end a connection, with all its calls, after some 200 resets. These two keep ours below that. */
const MAX_STREAMS = 100;
const MAX_RESETS = 100;
const IDLE_MS = 60_000;
/** After a try is given up, a connection that has been silent for this long may be dead, and gets no more. */
const SUSPECT_MS = 1_000;
const CLOSING_MS = 2_000;

/** A try that needs a stream. */
export interface StreamUser {
  /** Its connection must carry no other request, beside it or after it. */
  readonly isAlone: boolean;
  openStream(connection: Http2Connection, session: ClientHttp2Session): void;
  couldNotConnect(error: Error): void;
}

/** One HTTP/2 connection to an instance, shared by many tries. None is sent until the instance has spoken. */
export class Http2Connection {
  /** The instance has said that it took no stream beyond this one. */
  lastTakenId = Infinity;
  capacity: number;
  /** That is also long before it could use up its thousand million stream ids. */
  readonly retiresAtMs: number;
  #state: 'connecting' | 'open' | 'retired' = 'connecting';
  readonly #socket: Socket;
  readonly #session: ClientHttp2Session;
  readonly #waiting = new Set<StreamUser>();
  #streams = 0;
  #resets = 0;
  #timer: NodeJS.Timeout;
  #heardAtMs = 0;
  #lastTrip = Promise.resolve();
  #nextTrip: Promise<void> | undefined;

  constructor(
    readonly destination: string,
    private readonly connectTimeoutMs: number,
    private readonly pool: Http2Connections,
    capacity = MAX_STREAMS,
  ) {
    this.capacity = capacity;
    this.retiresAtMs = pool.clock.monotonicMs() + MAX_AGE_MS;
    const socket = (this.#socket = pool.dialler.dial(new URL(destination), 'h2'));
    this.#session = connect(destination, {
      ...sessionOptions(MAX_REPLY_HEADER_BYTES, { enablePush: false }),
      createConnection: () => socket,
    });
    this.#timer = setTimeout(() => {
      this.destroy(new Error(`no answer in HTTP/2 came within ${connectTimeoutMs} ms`));
    }, connectTimeoutMs);
    this.#session.once('remoteSettings', this.#open.bind(this));
    this.#session.on('remoteSettings', ({ maxConcurrentStreams = MAX_STREAMS }: Settings) => {
      this.capacity = Math.max(1, Math.min(MAX_STREAMS, maxConcurrentStreams));
    });
    this.#session.on('goaway', (_code: number, lastStreamId: number) => {
      this.lastTakenId = lastStreamId;
      this.retire();
    });
    this.#session.on('error', this.destroy.bind(this));
    socket.once('close', () => {
      this.destroy(socket.errored ?? undefined);
    });
  }

  hasRoomFor({ isAlone }: StreamUser): boolean {
    const isUsable = this.#state !== 'retired' && !this.#session.closed && !this.#session.destroyed;
    return isUsable && this.#streams + this.#waiting.size < (isAlone ? 1 : this.capacity);
  }

  /** It has served, and has no stream now, so the instance may close it at any time. */
  get isIdle(): boolean {
    return this.#streams === 0 && this.#heardAtMs > 0;
  }

  get isLost(): boolean {
    return this.#session.destroyed || this.#socket.destroyed;
  }

  admit(user: StreamUser): void {
    if (this.#state === 'open') user.openStream(this, this.#session);
    else this.#waiting.add(user);
    if (user.isAlone) this.retire();
  }

  count(stream: ClientHttp2Stream): void {
    this.#streams++;
    stream.on('close', this.#streamClosed);
  }

  /**
   * Resolves once the instance has read all that was sent so far, so that any GOAWAY from before then has come.
   * It asks by SETTINGS, as gRPC servers hang up on a client that sends PING too often.
   */
  roundTrip(): Promise<void> {
    return (this.#nextTrip ??= this.#lastTrip.then(() => {
      this.#nextTrip = undefined;
      return (this.#lastTrip = new Promise((resolve) => {
        this.#session.settings({}, () => {
          resolve();
        });
      }));
    }));
  }

  heard(): void {
    this.#heardAtMs = performance.now();
  }

  /** For a try that was given up, and had been sent at that time. */
  noteReset(sentAtMs: number): void {
    const isSilent = this.#heardAtMs < sentAtMs && performance.now() - sentAtMs > SUSPECT_MS;
    if (++this.#resets >= MAX_RESETS || isSilent) this.retire();
  }

  /** Its streams go on, and it gets no others. */
  retire(): void {
    if (this.#state !== 'open') return;
    this.#state = 'retired';
    this.#closeIfDone();
  }

  destroy(error?: Error): void {
    this.#state = 'retired';
    clearTimeout(this.#timer);
    this.pool.forget(this);
    this.#socket.destroy();
    // Whatever a server of HTTP/1.1 makes of our first bytes, it comes to one of these.
    const isMisunderstood = !error || /^ERR_HTTP2_(?!STREAM_CANCEL)|NO_APPLICATION_PROTOCOL/.test(codeOf(error) ?? '');
    const waiting = [...this.#waiting];
    this.#waiting.clear();
    for (const user of waiting)
      user.couldNotConnect(isMisunderstood ? new Error('it does not answer in HTTP/2', { cause: error }) : error);
  }

  #open(): void {
    if (this.#state !== 'connecting') return;
    this.#state = 'open';
    widenWindow(this.#session);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      if (this.#streams === 0) this.retire();
    }, IDLE_MS).unref();
    // After the listener that notes the capacity.
    queueMicrotask(() => {
      const waiting = [...this.#waiting];
      this.#waiting.clear();
      for (const user of waiting) this.pool.assign(user, this.destination, this.connectTimeoutMs);
    });
  }

  readonly #streamClosed = (): void => {
    if (--this.#streams > 0) return;
    if (this.#state === 'open') this.#timer.refresh();
    else this.#closeIfDone();
  };

  #closeIfDone(): void {
    if (this.#streams > 0 || this.#socket.destroyed) return;
    this.#session.close();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(this.destroy.bind(this), CLOSING_MS).unref();
  }
}

/** The HTTP/2 connections to all instances. */
export class Http2Connections {
  readonly #byDestination = new Map<string, Http2Connection[]>();

  constructor(
    public dialler: Dialler,
    readonly clock: Clock,
  ) {}

  assign(user: StreamUser, destination: string, connectTimeoutMs: number): void {
    const open = this.#byDestination.get(destination) ?? [];
    const nowMs = this.clock.monotonicMs();
    for (const each of open) if (nowMs >= each.retiresAtMs) each.retire();
    let connection = open.find((each) => each.hasRoomFor(user));
    if (!connection) {
      connection = new Http2Connection(destination, connectTimeoutMs, this, open[0]?.capacity);
      this.#byDestination.set(destination, [...open, connection]);
    }
    connection.admit(user);
  }

  forget(connection: Http2Connection): void {
    const others = this.#byDestination.get(connection.destination)?.filter((each) => each !== connection) ?? [];
    if (others.length > 0) this.#byDestination.set(connection.destination, others);
    else this.#byDestination.delete(connection.destination);
  }

  list(): Http2Connection[] {
    return [...this.#byDestination.values()].flat();
  }
}
