import {
  createServer,
  type IncomingMessage,
  type RequestListener,
  type Server,
  type ServerOptions,
  type ServerResponse,
} from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { Server as NetServer, type Socket } from 'node:net';
import { Server as TlsServer, type TlsOptions } from 'node:tls';
import { type Logger, RollcallError } from '@rollcall/core';
import { OpenSet } from '@rollcall/core/collections';
import { messageOf } from '@rollcall/core/errors';
import { pause } from '@rollcall/core/time';
import { pathToLog } from '../messages/targets';
import { onResponseClosed } from '../sockets/response-close';
import { type BoundAddress, listenOn, type ListenOptions } from './listening';

/** Longer than clients and load balancers keep an idle connection, so that they are the ones to close it. */
const KEEP_ALIVE_MS = 75_000;
const NODES_KEEP_ALIVE_MS = 5_000;
const IDLE_CHECK_MS = 25;
/** A busy connection is idle between two requests. Its next reply tells it to go, where closing it would fail one. */
const IDLE_GRACE_MS = 100;
const MAX_CUT_NAMED = 20;

/** What was still open at the deadline. */
export interface Cut {
  connections: number;
  requests: IncomingMessage[];
}

/** Sees each request first, and calls `next` to pass it to the listeners that the server has of its own. */
export type Front = (request: IncomingMessage, response: ServerResponse, next: () => void) => void;

/** An HTTP or HTTPS server that explains why it cannot listen, and closes without cutting requests short. */
export class HttpListener {
  readonly #sockets = new Set<Socket>();
  readonly #upgraded = new Set<Socket>();
  readonly #responses = new OpenSet<ServerResponse>();
  readonly #closeIdle: () => void;
  #isClosing = false;
  #isFed = false;

  private constructor(readonly server: Server) {
    this.#closeIdle = server.closeIdleConnections.bind(server);
    server.on('connection', (socket) => {
      this.#sockets.add(socket.on('close', () => this.#sockets.delete(socket)));
    });
  }

  static create(listener: RequestListener, tls?: TlsOptions, options: ServerOptions = {}): HttpListener {
    const made = new HttpListener(tls ? secureServer({ ...options, ...tls }) : createServer(options));
    made.server.keepAliveTimeout = KEEP_ALIVE_MS;
    made.server.on('request', (request, response) => {
      made.#track(response);
      listener(request, response);
    });
    return made;
  }

  /** Takes over a server that a framework made, whose listeners all stay, whenever they are added. */
  static adopt(server: Server, front: Front): HttpListener {
    const made = new HttpListener(server);
    const emit = server.emit.bind(server) as (event: string, ...args: unknown[]) => boolean;
    server.emit = (event: string, ...args: unknown[]) => {
      const [request, response] = args as [IncomingMessage, ServerResponse];
      if (event === 'upgrade')
        made.#upgraded.add(request.socket.once('close', () => made.#upgraded.delete(request.socket)));
      if (event !== 'request') return emit(event, ...args);
      made.#track(response);
      front(request, response, () => emit(event, ...args));
      return true;
    };
    // The framework's own closing calls it.
    server.closeIdleConnections = made.#closeIdleSafely.bind(made);
    if (server.keepAliveTimeout === NODES_KEEP_ALIVE_MS) server.keepAliveTimeout = KEEP_ALIVE_MS;
    return made;
  }

  get isSecure(): boolean {
    return this.server instanceof TlsServer;
  }

  /** Rejects with `CANNOT_LISTEN`. A server that already listens stays where it is. */
  listen(options: ListenOptions): Promise<BoundAddress> {
    return listenOn(this.server, options, this.isSecure);
  }

  /** Serves a connection that another process has accepted. */
  take(socket: Socket): void {
    // Node.js starts timing headers, and keeping count of idle connections, at this event.
    if (!this.#isFed) this.server.emit('listening');
    this.#isFed = true;
    socket.allowHalfOpen = !this.isSecure;
    this.server.emit('connection', socket.setNoDelay());
  }

  /** Stops listening, and resolves when the requests in flight are done or, at the signal, cut off. */
  async close(deadline?: AbortSignal, otherRequests?: () => IncomingMessage[]): Promise<Cut> {
    this.#isClosing = true;
    // HTTP's own close() would at once drop the connections that it takes for idle.
    NetServer.prototype.close.call(this.server);
    for (const response of this.#responses.list()) if (!response.headersSent) response.setHeader('connection', 'close');
    if (this.#sockets.size > 0) await pause(IDLE_GRACE_MS, deadline);
    while (this.#sockets.size > 0) {
      this.#closeIdleSafely();
      // Node.js does not count a connection as idle if it has never been used.
      for (const socket of this.#sockets) if (socket.bytesRead === 0) socket.destroy();
      if (!(await pause(IDLE_CHECK_MS, deadline))) break;
    }
    const requests = [...this.#responses.list().map(({ req }) => req), ...(otherRequests?.() ?? [])];
    const cut = { connections: [...this.#sockets].filter(({ destroyed }) => !destroyed).length, requests };
    for (const socket of this.#sockets) socket.destroy();
    this.server.close();
    // Lets the requests that were cut end, and be logged, before the process does.
    if (cut.connections > 0) await pause(IDLE_CHECK_MS);
    return cut;
  }

  /** Ends the WebSockets of an adopted server. */
  endUpgrades(): void {
    for (const socket of this.#upgraded) socket.destroySoon();
  }

  #track(response: ServerResponse): void {
    if (this.#isClosing) response.setHeader('connection', 'close');
    onResponseClosed(response, this.#responses.add(response));
  }

  /** Node.js counts a connection as idle once its response has been ended, even with bytes still to send. */
  #closeIdleSafely(): void {
    if (!this.#responses.list().some((response) => response.writableEnded)) this.#closeIdle();
  }
}

/** Has a server show a renewed certificate from its next connection on. */
export function showCertificate(server: NetServer, tls: TlsOptions): void {
  if (server instanceof TlsServer) server.setSecureContext(tls);
}

export function logCut(logger: Logger, { connections, requests }: Cut): void {
  if (connections === 0) return;
  const first = requests.slice(0, MAX_CUT_NAMED).map(({ method = '', url }) => `${method} ${pathToLog(url)}`);
  logger.warn({ connections, requests: requests.length, first }, 'The time to stop ran out, and what was open was cut');
}

function secureServer(tls: TlsOptions & ServerOptions): Server {
  try {
    return createSecureServer(tls);
  } catch (cause) {
    const message = `TLS cannot be set up (${messageOf(cause)}); check the certificate, its key and their password.`;
    throw new RollcallError('INVALID_OPTION', message, { cause });
  }
}
