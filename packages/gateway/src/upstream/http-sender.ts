import type { Readable } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import { codeOf } from '@rollcall/core';
import { Agent, buildConnector, type Dispatcher } from 'undici';
import type { GatewayResponse, RequestContext } from '../context';
import { endToEnd } from '../hop-by-hop';
import type { Upload } from './upload';

const MAX_REPLY_HEADER_BYTES = 64 * 1024;

export type UpstreamTls = Pick<ConnectionOptions, 'ca' | 'cert' | 'key' | 'passphrase' | 'rejectUnauthorized'>;

export type UpstreamResponse = GatewayResponse & { body?: Readable };

export interface Attempt {
  origin: string;
  host: string;
  context: RequestContext;
  upload: Upload | undefined;
  connectTimeoutMs: number;
  signal: AbortSignal | undefined;
}

/** Sends one try through undici. */
export class HttpSender {
  readonly #tls: UpstreamTls | undefined;
  /** By connect timeout, which undici fixes for each agent. */
  readonly #agents = new Map<number, { pooled: Agent; fresh: Agent }>();
  /** The errors of connections that had already served a request. */
  readonly #staleErrors = new WeakSet<object>();

  constructor(tls: UpstreamTls | undefined) {
    this.#tls = tls;
  }

  async send(attempt: Attempt, isIdempotent: boolean): Promise<UpstreamResponse> {
    const { pooled, fresh } = this.#agentsFor(attempt.connectTimeoutMs);
    try {
      return await this.#request(pooled, attempt);
    } catch (error) {
      // The service closed an idle connection just as we took it. That is nobody's fault, and no retry.
      const isRace = this.#staleErrors.has(error as object) && !attempt.signal?.aborted;
      if (isRace && isIdempotent && attempt.upload?.canReplay !== false) return this.#request(fresh, attempt);
      throw error;
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#agents.values()].flatMap(({ pooled, fresh }) => [pooled.destroy(), fresh.destroy()]));
  }

  async #request(agent: Agent, { origin, host, context, upload, signal }: Attempt): Promise<UpstreamResponse> {
    const { request } = context;
    try {
      const { statusCode, headers, body } = await agent.request({
        origin,
        path: request.path + request.query,
        method: request.method,
        headers: { ...request.headers, expect: undefined },
        body: upload?.chunks(),
        // undici would take it from Host, which may be the caller's.
        servername: host,
        signal,
      } as Dispatcher.RequestOptions);
      // A post filter may replace the body, or be busy when it fails; neither may leak it or crash the process.
      body.on('error', () => undefined);
      context.onEnd(() => body.destroy());
      // undici waits for the body that a 304's Content-Length only describes, and then reports it missing.
      const isBodiless = statusCode === 304 || statusCode === 204;
      return { status: statusCode, headers: endToEnd(headers), body: isBodiless ? undefined : body };
    } catch (error) {
      upload?.release();
      throw error;
    }
  }

  #agentsFor(timeout: number): { pooled: Agent; fresh: Agent } {
    const known = this.#agents.get(timeout);
    if (known) return known;
    const open = buildConnector({ ...this.#tls, timeout });
    const connect: buildConnector.connector = (target, callback) => {
      // Left out, the name is worked out from the origin, and is none for an IP address.
      open({ ...target, servername: undefined }, (...[error, socket]) => {
        if (error) {
          callback(Object.assign(error, { neverConnected: true }), null);
          return;
        }
        socket.prependListener('error', (failure: Error) => {
          if (socket.bytesRead > 0 && /^(UND_ERR_SOCKET|ECONNRESET|EPIPE)$/.test(codeOf(failure) ?? ''))
            this.#staleErrors.add(failure);
        });
        callback(null, socket);
      });
    };
    // The wait for headers is timed elsewhere, and a body may be an endless stream.
    const options = { connect, headersTimeout: 0, bodyTimeout: 0, maxHeaderSize: MAX_REPLY_HEADER_BYTES };
    const agents = { pooled: new Agent(options), fresh: new Agent({ ...options, pipelining: 0 }) };
    this.#agents.set(timeout, agents);
    return agents;
  }
}
