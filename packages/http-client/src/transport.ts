import {
  type ClientRequest,
  Agent as HttpAgent,
  request as httpRequest,
  type IncomingMessage,
  type RequestOptions,
} from 'node:http';
import { Agent as HttpsAgent, request as httpsRequest } from 'node:https';
import { Readable } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import { isUint8Array } from 'node:util/types';
import { RollcallError } from '@rollcall/core';
import { messageOf } from '@rollcall/core/internal';
import axios, { AxiosHeaders } from 'axios';
import type { Reply } from './reply';
import type { OutgoingRequest } from './request';
import { isStream, type RequestBody } from './request-body';
import { invalidArgument } from './request-target';

/** Under the five seconds after which Node.js servers close an idle connection. */
const IDLE_SOCKET_MS = 4_000;
const ANY_REPLY = 'application/json, text/plain, */*';

export interface TransportOptions {
  connectTimeoutMs: number;
  maxReplyBytes: number;
  followRedirects: boolean;
  usesProxy: boolean;
  tls: ConnectionOptions | undefined;
}

/** What the tries of one call have done to its streamed body. */
export interface BodyUse {
  isSpent: boolean;
  failure?: { error: unknown };
}

/** Sends one try through axios, and knows for certain whether it ever had a connection. */
export class Transport {
  readonly #options: TransportOptions;
  readonly #agents: { httpAgent: HttpAgent; httpsAgent: HttpsAgent };
  /** Used directly: what axios puts before it, the merging of defaults above all, is a fifth of a call's CPU. */
  readonly #adapter = axios.getAdapter('http');

  constructor(options: TransportOptions) {
    const agentOptions = { keepAlive: true, timeout: IDLE_SOCKET_MS };
    this.#options = options;
    this.#agents = {
      httpAgent: new HttpAgent(agentOptions),
      httpsAgent: new HttpsAgent({ ...agentOptions, ...options.tls }),
    };
  }

  async send(
    origin: string,
    request: OutgoingRequest,
    bodyUse: BodyUse,
    signal: AbortSignal | undefined,
  ): Promise<Reply<Buffer>> {
    const { method, target, headers, body } = request;
    const connection = new ConnectionWatch(this.#options.connectTimeoutMs);
    // Following redirects takes axios's own transport, which shows us no sockets.
    const { followRedirects, usesProxy, maxReplyBytes } = this.#options;
    const isWatched = !followRedirects;
    const progress = { wasRedirected: false };
    try {
      const reply = await this.#adapter({
        method,
        url: origin + target,
        headers: new AxiosHeaders(headers).set('Accept', ANY_REPLY, false),
        httpAgent: this.#agents.httpAgent,
        httpsAgent: this.#agents.httpsAgent,
        // HTTP_PROXY is for the way out of a network, not for the instances inside it.
        proxy: usesProxy ? undefined : false,
        maxRedirects: followRedirects ? 5 : 0,
        maxContentLength: maxReplyBytes,
        maxBodyLength: -1,
        responseType: 'arraybuffer',
        data: dataOf(body, isWatched ? connection.opened : undefined, bodyUse),
        transport: isWatched ? connection : undefined,
        beforeRedirect: () => (progress.wasRedirected = true),
        signal,
      });
      return {
        status: reply.status,
        headers: Object.fromEntries(Object.entries(reply.headers)),
        body: reply.data as Buffer,
      };
    } catch (error) {
      if (bodyUse.failure)
        throw invalidArgument(`The request's body failed: ${messageOf(bodyUse.failure.error)}`, bodyUse.failure.error);
      if (messageOf(error).startsWith('maxContentLength')) {
        throw new RollcallError('INVALID_REPLY', `The reply is larger than maxReplyBytes, ${maxReplyBytes}.`);
      }
      // An axios error holds the whole request, secrets included, and errors end up in logs.
      const cause = axios.isAxiosError(error) ? error.cause : error;
      const failure = new RollcallError('CALL_FAILED', `${method} to ${origin} failed: ${messageOf(error)}`, { cause });
      throw Object.assign(failure, {
        neverConnected: isWatched ? !connection.isOpen : progress.wasRedirected ? false : undefined,
      });
    }
  }

  close(): void {
    this.#agents.httpAgent.destroy();
    this.#agents.httpsAgent.destroy();
  }
}

/** Stands in for `node:http` under axios, to time the connection and see it open. */
class ConnectionWatch {
  isOpen = false;
  readonly opened: Promise<void>;
  readonly #timeoutMs: number;
  #onOpen = (): void => undefined;

  constructor(timeoutMs: number) {
    this.#timeoutMs = timeoutMs;
    this.opened = new Promise((resolve) => (this.#onOpen = resolve));
  }

  // An own property, because axios copies its options and keeps only those.
  readonly request = (options: RequestOptions, onResponse: (response: IncomingMessage) => void): ClientRequest => {
    const open = (): void => {
      this.isOpen = true;
      this.#onOpen();
    };
    const request = (options.protocol === 'https:' ? httpsRequest : httpRequest)(options, onResponse);
    return request.once('socket', (socket) => {
      if (!socket.connecting) {
        open();
        return;
      }
      const timer = setTimeout(
        () => request.destroy(new Error(`no connection in ${this.#timeoutMs} ms`)),
        this.#timeoutMs,
      );
      const stopTiming = (): void => {
        clearTimeout(timer);
      };
      const ready = 'encrypted' in socket ? 'secureConnect' : 'connect';
      socket.once(ready, open).once(ready, stopTiming);
      request.once('close', stopTiming);
    });
  };
}

function dataOf(body: RequestBody | undefined, opened: Promise<void> | undefined, use: BodyUse): unknown {
  if (isUint8Array(body)) return Buffer.from(body.buffer, body.byteOffset, body.byteLength);
  if (!isStream(body)) return body;
  // The stream is left alone until there is a connection, so that a refused one can be retried with all its bytes.
  async function* whenOpen(source: AsyncIterable<Uint8Array | string>) {
    await opened;
    use.isSpent = true;
    const chunks = source[Symbol.asyncIterator]();
    const next = () =>
      chunks.next().catch((error: unknown) => {
        use.failure = { error };
        throw error;
      });
    try {
      for (let step = await next(); !step.done; step = await next()) yield step.value;
    } finally {
      await chunks.return?.();
    }
  }
  return Readable.from(whenOpen(body), { objectMode: false });
}
