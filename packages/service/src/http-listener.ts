import { once } from 'node:events';
import { createServer, type RequestListener, type Server, type ServerOptions } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { type AddressInfo, Server as NetServer, type Socket } from 'node:net';
import type { TlsOptions } from 'node:tls';
import { type Logger, RollcallError } from '@rollcall/core';
import { cannotListen, formatAddress, isLoopback, isWildcard, messageOf, pause } from '@rollcall/core/internal';
import { OpenResponses } from './open-responses';

/** Longer than clients and load balancers keep an idle connection, so that they are the ones to close it. */
const KEEP_ALIVE_MS = 75_000;
const IDLE_CHECK_MS = 25;

export interface ListenOptions {
  host: string;
  /** 0 for any free one. */
  port: number;
  /** What to tell the user to change if the port is taken. Default `--port`. */
  portOption?: string;
}

export interface BoundAddress {
  host: string;
  port: number;
  /** How to reach it from this machine. */
  url: string;
}

/** An HTTP or HTTPS server that explains why it cannot listen, and closes without cutting requests short. */
export class HttpListener {
  readonly server: Server;
  readonly #scheme: 'http' | 'https';
  readonly #sockets = new Set<Socket>();
  readonly #responses = new OpenResponses();
  #isClosing = false;

  constructor(listener: RequestListener, tls?: TlsOptions, options: ServerOptions = {}) {
    this.#scheme = tls ? 'https' : 'http';
    this.server = tls ? secureServer({ ...options, ...tls }) : createServer(options);
    this.server.keepAliveTimeout = KEEP_ALIVE_MS;
    this.server.on('request', (request, response) => {
      if (this.#isClosing) response.setHeader('connection', 'close');
      this.#responses.add(response);
      listener(request, response);
    });
    this.server.on('connection', (socket) => {
      this.#sockets.add(socket.on('close', () => this.#sockets.delete(socket)));
    });
  }

  /** Rejects with `CANNOT_LISTEN`. */
  async listen({ host, port, portOption = '--port' }: ListenOptions): Promise<BoundAddress> {
    try {
      await once(this.server.listen({ host, port, backlog: 4_096 }), 'listening');
    } catch (cause) {
      throw cannotListen(cause, { host, port, portOption });
    }
    const bound = this.server.address() as AddressInfo;
    const reachable = isWildcard(bound.address) ? '127.0.0.1' : bound.address;
    return { host: bound.address, port: bound.port, url: `${this.#scheme}://${formatAddress(reachable, bound.port)}` };
  }

  /** Stops listening, and resolves when the requests in flight are done or, at the signal, cut off. */
  async close(deadline?: AbortSignal): Promise<void> {
    this.#isClosing = true;
    // HTTP's own close() would at once drop the connections that it takes for idle.
    NetServer.prototype.close.call(this.server);
    for (const response of this.#responses.list()) if (!response.headersSent) response.setHeader('connection', 'close');
    while (this.#sockets.size > 0) {
      // Node.js counts a connection as idle once its response has been ended, even with bytes still to send.
      const isAnySending = this.#responses.list().some((response) => response.writableEnded);
      if (!isAnySending) this.server.closeIdleConnections();
      // And it does not count one that has never been used.
      for (const socket of this.#sockets) if (socket.bytesRead === 0) socket.destroy();
      if (!(await pause(IDLE_CHECK_MS, deadline))) break;
    }
    for (const socket of this.#sockets) socket.destroy();
    this.server.close();
  }
}

export function logListening(logger: Logger, what: string, { host, port, url }: BoundAddress): void {
  const reach = isLoopback(host) ? ', for this machine only' : isWildcard(host) ? ' and every other address' : '';
  logger.info({ listener: what, host, port, url }, `${what} is listening on ${url}${reach}`);
}

function secureServer(tls: TlsOptions & ServerOptions): Server {
  try {
    return createSecureServer(tls);
  } catch (cause) {
    const message = `TLS cannot be set up (${messageOf(cause)}); check the certificate, its key and their password.`;
    throw new RollcallError('INVALID_OPTION', message, { cause });
  }
}
