import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { type buildConnector, Client, type Dispatcher } from 'undici';
import { readPastFailedWrites } from '../sockets/early-reply';

export const MAX_REPLY_HEADER_BYTES = 64 * 1024;
const CONTINUE = Buffer.from('HTTP/1.1 100');
const LAST_DIGIT = CONTINUE.length - 1;

export type UpstreamTls = Pick<ConnectionOptions, 'ca' | 'cert' | 'key' | 'passphrase' | 'rejectUnauthorized'>;

/** One connection to an instance, for one request at a time. undici speaks on it, and we see its socket. */
export class Http1Connection {
  /** A reply has come on this socket before, so the instance may have closed it as idle. */
  isReused = false;
  /** The next bytes are the start of a reply. */
  awaitsReply = false;
  /** Those bytes, until the headers have been read. */
  replyStart: Buffer | undefined;
  readonly #client: Client;
  #socket: Socket | undefined;
  #isHeld = false;
  #hasUpload = false;

  /** `onClose` is told of a socket that has closed, unless a request has since opened another. */
  constructor(
    origin: string,
    /** Names the connections that may stand in for each other. */
    readonly pool: string,
    public open: buildConnector.connector,
    private readonly onClose: (connection: Http1Connection) => void,
  ) {
    this.#client = new Client(origin, {
      connect: this.#connect.bind(this),
      // The wait for headers is timed by the call, and a body may be an endless stream.
      headersTimeout: 0,
      bodyTimeout: 0,
      maxHeaderSize: MAX_REPLY_HEADER_BYTES,
    });
  }

  get isOpen(): boolean {
    return this.#socket?.destroyed === false;
  }

  dispatch(options: Dispatcher.DispatchOptions, handler: Dispatcher.DispatchHandler): void {
    this.#hasUpload = options.body !== undefined;
    if (this.#hasUpload && this.#socket) readPastFailedWrites(this.#socket);
    this.#client.dispatch(options, handler);
  }

  /** Back-pressure. undici's own pauses its parser, which in some versions throws, uncaught, if the instance closes. */
  hold(): void {
    this.#isHeld = true;
  }

  flow(): void {
    if (!this.#isHeld) return;
    this.#isHeld = false;
    // undici's parser serves all connections, and may be in the middle of another.
    queueMicrotask(() => this.#socket?.emit('readable'));
  }

  destroy(): Promise<void> {
    return this.#client.destroy();
  }

  #connect(target: buildConnector.Options, callback: buildConnector.Callback): void {
    this.isReused = false;
    this.#socket = undefined;
    // Left out, the name is worked out from the origin, and is none for an IP address.
    this.open({ ...target, servername: undefined }, (...[error, socket]) => {
      if (error) {
        callback(error, null);
        return;
      }
      this.#adopt(socket);
      callback(null, socket);
    });
  }

  #adopt(socket: Socket): void {
    this.#socket = socket;
    if (this.#hasUpload) readPastFailedWrites(socket);
    socket.once('close', () => {
      if (socket === this.#socket) this.onClose(this);
    });
    const read = socket.read.bind(socket) as (size?: number) => Buffer | null;
    socket.read = (size) => {
      if (this.#isHeld && size !== 0) return null;
      const chunk = read(size);
      if (chunk && this.awaitsReply) disguiseContinue((this.replyStart = chunk));
      return chunk;
    };
  }
}

/** undici hangs up on a 100 that it did not ask for, which HTTP allows a server to send. It passes over a 102. */
function disguiseContinue(start: Buffer): void {
  if (start[LAST_DIGIT - 2] !== CONTINUE[LAST_DIGIT - 2]) return;
  if (start.subarray(0, CONTINUE.length).equals(CONTINUE)) start.write('2', LAST_DIGIT);
}
