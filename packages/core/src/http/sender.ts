import { Agent as HttpAgent, type IncomingHttpHeaders, type IncomingMessage, request as httpRequest } from 'node:http';
import { Agent as HttpsAgent, request as httpsRequest } from 'node:https';
import type { ConnectionOptions } from 'node:tls';
import { codeOf } from '../reporting/errors';
import { type Logger, silentLogger } from '../reporting/logger';
import { untraced } from '../reporting/tracing';
import { collectReply, inflated } from './bodies';
import { latestOf } from './certificates';

/** Longer than a heartbeat's interval, and shorter than the minute after which Tomcat closes a connection. */
const IDLE_SOCKET_MS = 55_000;

export interface OwnRequest {
  /** Default: GET. */
  method?: string;
  url: string;
  /** Those that are undefined are left out. */
  headers: Readonly<Record<string, string | undefined>>;
  body?: string;
  /** It ends the reply's body too. */
  signal: AbortSignal;
}

export interface WholeReply {
  status: number;
  headers: IncomingHttpHeaders;
  bytes: Buffer;
}

/**
 * Rollcall's own requests, to registries and config servers, all of which are safe to repeat. It shares no agent and no
 * defaults with the program, makes no spans, uses no proxy, and follows no redirect, which could take a token
 * elsewhere.
 */
export class Sender {
  readonly #plain: HttpAgent;
  readonly #secure: HttpsAgent;

  constructor(
    private readonly tls?: ConnectionOptions,
    private readonly logger: Logger = silentLogger,
  ) {
    const options = { keepAlive: true, timeout: IDLE_SOCKET_MS };
    this.#plain = new HttpAgent(options);
    this.#secure = new HttpsAgent(options);
  }

  /** Resolves at the reply's headers. */
  async open(own: OwnRequest): Promise<IncomingMessage> {
    const { method, url, body, signal } = own;
    const headers = Object.fromEntries(Object.entries(own.headers).filter(([, value]) => value !== undefined));
    const [send, agent] = /^https:/i.test(url) ? [httpsRequest, this.#secure] : [httpRequest, this.#plain];
    const tls = agent === this.#secure ? await latestOf(this.tls, this.logger) : undefined;
    return new Promise((resolve, reject) => {
      let hasReply = false;
      const request = untraced(() => send(url, { ...tls, method, agent, headers, signal }));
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
  async fetch(own: OwnRequest, maxBytes: number): Promise<WholeReply> {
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
