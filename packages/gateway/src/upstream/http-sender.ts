import { setImmediate } from 'node:timers/promises';
import type { ConnectionOptions } from 'node:tls';
import { codeOf } from '@rollcall/core/internal';
import { Agent, buildConnector, type Dispatcher } from 'undici';
import type { GatewayResponse, RequestContext } from '../context';
import { ReplyReader } from './reply-reader';
import type { Upload } from './upload';

const MAX_REPLY_HEADER_BYTES = 64 * 1024;

export type UpstreamTls = Pick<ConnectionOptions, 'ca' | 'cert' | 'key' | 'passphrase' | 'rejectUnauthorized'>;

export interface Attempt {
  origin: string;
  host: string;
  context: RequestContext;
  upload: Upload | undefined;
  connectTimeoutMs: number;
}

/** Sends one try through undici. */
export class HttpSender {
  readonly #tls: UpstreamTls | undefined;
  /** By connect timeout, which undici fixes for each agent. */
  readonly #agents = new Map<number, { pooled: Agent; fresh: Agent }>();
  /** The errors of connections that had already served a request. */
  readonly #staleErrors = new WeakSet<object>();
  #endOfTurn: Promise<void> | undefined;

  constructor(tls: UpstreamTls | undefined) {
    this.#tls = tls;
  }

  async send(attempt: Attempt, signal: AbortSignal | undefined, isIdempotent: boolean): Promise<GatewayResponse> {
    const { pooled, fresh } = this.#agentsFor(attempt.connectTimeoutMs);
    let reader: ReplyReader;
    try {
      reader = await this.#dispatch(pooled, attempt, signal);
    } catch (error) {
      // The service closed an idle connection just as we took it. That is nobody's fault, and no retry.
      const isRace = this.#staleErrors.has(error as object) && !signal?.aborted;
      if (!isRace || !isIdempotent || attempt.upload?.canReplay === false) throw error;
      reader = await this.#dispatch(fresh, attempt, signal);
    }
    // The whole replies of one turn then take each step together, while its code is in the processor's cache.
    if (reader.isComplete) await (this.#endOfTurn ??= setImmediate().then(() => (this.#endOfTurn = undefined)));
    return reader.response();
  }

  async close(): Promise<void> {
    await Promise.all([...this.#agents.values()].flatMap(({ pooled, fresh }) => [pooled.destroy(), fresh.destroy()]));
  }

  /** Resolves at the headers. */
  #dispatch(
    agent: Agent,
    { origin, host, context, upload }: Attempt,
    signal: AbortSignal | undefined,
  ): Promise<ReplyReader> {
    const { method, path, query, headers } = context.request;
    return new Promise((resolve, reject) => {
      const reader = new ReplyReader(resolve, (error) => {
        upload?.release();
        reject(error);
      });
      const cancel = (): void => {
        reader.cancel(signal?.reason);
      };
      if (signal?.aborted) cancel();
      else signal?.addEventListener('abort', cancel);
      // A post filter may replace the body, which must not leak its connection.
      context.onEnd(cancel);
      const options = {
        origin,
        path: path + query,
        method,
        headers: headers.expect === undefined ? headers : { ...headers, expect: undefined },
        body: upload?.chunks(),
        // undici would take it from Host, which may be the caller's.
        servername: host,
      };
      agent.dispatch(options as Dispatcher.DispatchOptions, reader);
    });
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
