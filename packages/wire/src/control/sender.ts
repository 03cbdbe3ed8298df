import { Agent as HttpAgent, type IncomingHttpHeaders, type IncomingMessage, request as httpRequest } from 'node:http';
import { Agent as HttpsAgent, request as httpsRequest } from 'node:https';
import type { ConnectionOptions } from 'node:tls';
import type { Logger } from '@rollcall/core';
import { codeOf } from '@rollcall/core/errors';
import { silentLogger } from '@rollcall/core/logging';
import { untraced } from '@rollcall/core/tracing';
import { collectReply, inflated } from '../messages/bodies';
import { latestOf } from '../tls/certificates';

/** Longer than a heartbeat's interval, and shorter than the minute after which Tomcat closes a connection. */
const IDLE_SOCKET_MS = 55_000;

export interface ControlRequest {
  /** Default: GET. */
  method?: string;
  url: string;
  /** Those that are undefined are left out. */
  headers?: Readonly<Record<string, string | undefined>>;
  body?: string;
  /** It ends the reply's body too. */
  signal: AbortSignal;
  /** Called when a new connection has opened. */
  onConnect?: () => void;
}

interface SenderOptions {
  tls?: ConnectionOptions;
  /** Told of a renewed certificate. */
  logger?: Logger;
  /** With false, each request has a connection of its own, and nothing is left to close. */
  keepsConnections?: boolean;
}

export interface WholeReply {
  status: number;
  headers: IncomingHttpHeaders;
  bytes: Buffer;
}

/**
 * Rollcall's own requests, to registries, config servers, key servers and health checks, all of which are safe to
 * repeat. It shares no agent and no defaults with the program, makes no spans, uses no proxy, and follows no redirect,
 * which could take a token elsewhere.
 */
export class Sender {
  readonly #plain: HttpAgent;
  readonly #secure: HttpsAgent;
  readonly #tls: ConnectionOptions | undefined;
  readonly #logger: Logger;

  constructor({ tls, logger = silentLogger, keepsConnections = true }: SenderOptions = {}) {
    const options = keepsConnections ? { keepAlive: true, timeout: IDLE_SOCKET_MS } : {};
    this.#tls = tls;
    this.#logger = logger;
    this.#plain = new HttpAgent(options);
    this.#secure = new HttpsAgent(options);
  }

  /** Resolves at the reply's headers. */
  async open(own: ControlRequest): Promise<IncomingMessage> {
    const { method, url, body, signal, onConnect } = own;
    const headers = Object.fromEntries(Object.entries(own.headers ?? {}).filter(([, value]) => value !== undefined));
    const [send, agent] = /^https:/i.test(url) ? [httpsRequest, this.#secure] : [httpRequest, this.#plain];
    const tls = agent === this.#secure ? await latestOf(this.#tls, this.#logger) : undefined;
    return new Promise((resolve, reject) => {
      let hasReply = false;
      const request = untraced(() => send(url, { ...tls, method, agent, headers, signal }));
      if (onConnect) request.once('socket', (socket) => socket.connecting && socket.once('connect', onConnect));
      request.once('response', (reply) => {
        hasReply = true;
        resolve(reply);
      });
      request.end(body).on('error', (error) => {
        // The server closed an idle connection as we reused it.
        if (!hasReply && request.reusedSocket && codeOf(error) === 'ECONNRESET') resolve(this.open(own));
        else reject(error);
      });
    });
  }

  /** The whole reply, inflated. Rejects if that is larger than the limit. */
  async fetch(own: ControlRequest, maxBytes: number): Promise<WholeReply> {
    const reply = await this.open({ ...own, headers: { 'accept-encoding': 'gzip', ...own.headers } });
    const { statusCode: status = 0, headers } = reply;
    const sent = await collectReply(reply, maxBytes);
    const bytes = sent.length > 0 ? await inflated(sent, headers['content-encoding'], maxBytes) : sent;
    return { status, headers, bytes: bytes ?? sent };
  }

  close(): void {
    this.#plain.destroy();
    this.#secure.destroy();
  }
}
