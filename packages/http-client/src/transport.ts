import { Agent as HttpAgent } from 'node:http';
import { Readable } from 'node:stream';
import { isUint8Array } from 'node:util/types';
import type { Server } from '@rollcall/balancer';
import { type Logger, RollcallError } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { untraced } from '@rollcall/core/tracing';
import type { Fault, ReplayableBody, Cancellable, TryListener } from '@rollcall/wire/messages';
import { type ClientTls, ServiceAgent } from '@rollcall/wire/tls';
import axios, { AxiosHeaders } from 'axios';
import type { LogEnd } from './call-log';
import { type Connection, RedirectingConnection, WatchedConnection } from './connection';
import type { Reply } from './reply';
import type { OutgoingRequest } from './request';
import type { RequestBody } from './request-body';
import { invalidArgument } from './request-target';
import { AGENT_OPTIONS } from './service-hosts';

const ANY_REPLY = 'application/json, text/plain, */*';

export interface TransportOptions {
  connectTimeoutMs: number;
  maxReplyBytes: number;
  followRedirects: boolean;
  usesProxy: boolean;
  tls: ClientTls | undefined;
  /** What an instance's certificate may name. */
  service: string | undefined;
  logger: Logger | undefined;
}

export interface Received {
  reply: Reply<Buffer>;
  server: Server;
}

/** Sends one try through axios. */
export class Transport {
  readonly #options: TransportOptions;
  readonly #agents: { httpAgent: HttpAgent; httpsAgent: ServiceAgent };
  /** Used directly: what axios puts before it, the merging of defaults above all, is a fifth of a call's CPU. */
  readonly #adapter = axios.getAdapter('http');

  constructor(options: TransportOptions) {
    this.#options = options;
    this.#agents = {
      httpAgent: new HttpAgent(AGENT_OPTIONS),
      httpsAgent: new ServiceAgent(options.service, options.tls, AGENT_OPTIONS, options.logger),
    };
  }

  /** The reply is read whole before the listener hears of it, so one that breaks off can be tried again. */
  start(
    server: Server,
    request: OutgoingRequest,
    upload: ReplayableBody | undefined,
    listener: TryListener<Received>,
    logEnd: LogEnd | undefined,
  ): Cancellable {
    const { method, target, headers, body } = request;
    const { followRedirects, usesProxy, maxReplyBytes, connectTimeoutMs } = this.#options;
    const connection = followRedirects
      ? new RedirectingConnection(listener)
      : new WatchedConnection(listener, connectTimeoutMs);
    const config = {
      method,
      url: server.origin + target,
      headers: new AxiosHeaders(headers).set('Accept', ANY_REPLY, false),
      httpAgent: this.#agents.httpAgent,
      httpsAgent: this.#agents.httpsAgent,
      // HTTP_PROXY is for the way out of a network, not for the instances inside it.
      proxy: usesProxy ? undefined : (false as const),
      maxContentLength: maxReplyBytes,
      maxBodyLength: -1,
      responseType: 'arraybuffer' as const,
      data: upload ? Readable.from(whenOpen(connection, upload.chunks(listener)), { objectMode: false }) : dataOf(body),
      ...connection.axiosOptions(),
    };
    untraced(() => this.#adapter(config)).then(
      ({ status, headers: replyHeaders, data }) => {
        const reply = { status, headers: Object.fromEntries(Object.entries(replyHeaders)), body: data as Buffer };
        logEnd?.(reply);
        connection.finish();
        listener.replied(reply, { reply, server });
        listener.ended();
      },
      (thrown: unknown) => {
        const [error, fault] = this.#explain(thrown, `${method} to ${server.origin}`, upload?.failure, connection);
        logEnd?.({ error });
        listener.failed(error, fault);
      },
    );
    return connection;
  }

  close(): void {
    this.#agents.httpAgent.destroy();
    this.#agents.httpsAgent.destroy();
  }

  #explain(error: unknown, what: string, failure: ReplayableBody['failure'], connection: Connection): [Error, Fault] {
    if (failure)
      return [invalidArgument(`The request's body failed: ${messageOf(failure.error)}`, failure.error), 'callers'];
    if (messageOf(error).startsWith('maxContentLength')) {
      const message = `The reply is larger than maxReplyBytes, ${this.#options.maxReplyBytes}.`;
      return [new RollcallError('INVALID_REPLY', message), 'callers'];
    }
    // An axios error holds the whole request, secrets included, and errors end up in logs.
    const cause = axios.isAxiosError(error) ? error.cause : error;
    const fault = connection.faultOf(cause);
    const explained = new RollcallError('CALL_FAILED', `${what} failed: ${messageOf(error)}`, { cause });
    return [Object.assign(explained, { neverConnected: fault === 'unsent' }), fault];
  }
}

function dataOf(body: RequestBody | undefined): unknown {
  return isUint8Array(body) ? Buffer.from(body.buffer, body.byteOffset, body.byteLength) : body;
}

/** A stream is left alone until there is a connection, so that a refused one can be retried with all its bytes. */
async function* whenOpen(connection: Connection, chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  await connection.opened();
  yield* chunks;
}
