import type { IncomingHttpHeaders } from 'node:http';
import type { Socket } from 'node:net';
import type { Dialler } from './dialler';

/** Servers close an idle connection after 5 s at the soonest, unless they say otherwise. */
const IDLE_MS = 4_000;
/** We close first, so that no request crosses the server's closing. */
const IDLE_MARGIN_MS = 2_000;
const MAX_IDLE_MS = 600_000;

/** All connections read into it. Whoever is handed its bytes must copy what it keeps, before it does anything else. */
const READ_BUFFER = Buffer.allocUnsafeSlow(64 * 1024);

/** The try that has the connection. */
export interface ConnectionUser {
  connected(): void;
  received(bytes: Buffer): void;
  /** With no error, the instance has closed its side in good order. */
  lost(error: Error | undefined): void;
}

/** One connection to an instance, for one request at a time. */
export class Http1Connection {
  readonly socket: Socket;
  /** The instance's name and port, as `Host` gives them. */
  readonly host: string;
  /** A reply has come on this socket before, so the instance may have closed it as idle. */
  isReused = false;
  #user: ConnectionUser | undefined;
  #timer: NodeJS.Timeout;
  #keepAlive: unknown = null;
  #isHeld = false;

  /** `pool` names the connections that may stand in for each other. */
  constructor(
    readonly pool: string,
    readonly retiresAtMs: number,
    { destination, connectTimeoutMs }: { destination: string; connectTimeoutMs: number },
    dialler: Dialler,
    private readonly onClose: (connection: Http1Connection) => void,
  ) {
    const url = new URL(destination);
    this.host = url.host;
    this.socket = dialler.dial(url, 'http/1.1', { buffer: READ_BUFFER, callback: this.#read }).unref();
    this.#timer = setTimeout(() => {
      this.destroy(new Error(`no connection in ${connectTimeoutMs} ms`));
    }, connectTimeoutMs);
    this.socket.once(url.protocol === 'https:' ? 'secureConnect' : 'connect', () => {
      clearTimeout(this.#timer);
      this.#user?.connected();
    });
    this.socket.on('end', this.destroy.bind(this, undefined)).on('error', this.destroy.bind(this));
  }

  lendTo(user: ConnectionUser): void {
    this.#user = user;
  }

  /** Waits for the next request, for as long as the last reply's headers allow. */
  rest({ 'keep-alive': keepAlive }: IncomingHttpHeaders): void {
    this.#user = undefined;
    this.isReused = true;
    this.flow();
    if (keepAlive === this.#keepAlive) {
      this.#timer.refresh();
      return;
    }
    this.#keepAlive = keepAlive;
    clearTimeout(this.#timer);
    const idleMs = idleMsFor(keepAlive);
    if (idleMs <= 0) this.destroy();
    else this.#timer = setTimeout(this.#closeIfIdle, idleMs).unref();
  }

  /** Back-pressure. */
  hold(): void {
    this.#isHeld = true;
    this.socket.pause();
  }

  flow(): void {
    if (this.#isHeld) this.socket.resume();
    this.#isHeld = false;
  }

  /** Its user is told, with the error. */
  destroy(error?: Error): void {
    const user = this.#user;
    this.#user = undefined;
    clearTimeout(this.#timer);
    this.socket.destroy();
    this.onClose(this);
    user?.lost(error);
  }

  readonly #read = (size: number): boolean => {
    // Bytes that no request has asked for must not pass for the next reply.
    if (this.#user) this.#user.received(READ_BUFFER.subarray(0, size));
    else this.destroy();
    return true;
  };

  readonly #closeIfIdle = (): void => {
    if (!this.#user) this.destroy();
  };
}

function idleMsFor(keepAlive: unknown): number {
  const secs = /timeout=(\d+)/.exec(String(keepAlive))?.[1];
  return secs === undefined ? IDLE_MS : Math.min(MAX_IDLE_MS, 1000 * Number(secs) - IDLE_MARGIN_MS);
}
