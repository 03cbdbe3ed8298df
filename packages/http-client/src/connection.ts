import { type ClientRequest, type IncomingMessage, request as httpRequest, type RequestOptions } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { neverConnected } from '@rollcall/call';
import type { Fault, Cancellable, TryListener } from '@rollcall/wire/messages';
import { readPastFailedWrites } from '@rollcall/wire/sockets';
import type { AxiosRequestConfig } from 'axios';

const MAX_REDIRECTS = 5;

type AxiosOptions = Pick<AxiosRequestConfig, 'maxRedirects' | 'transport' | 'beforeRedirect' | 'signal'>;

/** What can be known of the connection under one axios request, and how to end it. */
export interface Connection extends Cancellable {
  axiosOptions(): AxiosOptions;
  opened(): Promise<void>;
  faultOf(error: unknown): Fault;
  /** The reply is whole. */
  finish(): void;
}

/** Stands in for `node:http` under axios, to time the connection and know for certain whether there was one. */
export class WatchedConnection implements Connection {
  #state: 'connecting' | 'open' | 'replying' | 'cancelled' = 'connecting';
  #request: ClientRequest | undefined;
  #onOpen: (() => void) | undefined;

  constructor(
    private readonly listener: TryListener<never>,
    private readonly timeoutMs: number,
  ) {}

  axiosOptions(): AxiosOptions {
    return { maxRedirects: 0, transport: { request: this.#open.bind(this) } };
  }

  opened(): Promise<void> {
    return this.#state === 'open' ? Promise.resolve() : new Promise((resolve) => (this.#onOpen = resolve));
  }

  faultOf(): Fault {
    if (this.#state === 'connecting') return 'unsent';
    if (this.#state === 'replying') return 'cut';
    return this.#state === 'open' && this.#isUploading ? 'declined' : 'broken';
  }

  /** An early answer leaves the rest of an upload with nobody to read it. */
  finish(): void {
    if (this.#isUploading) this.#request?.destroy();
    this.#request = undefined;
  }

  cancel(): void {
    this.#state = 'cancelled';
    this.#request?.destroy(new Error('the try was given up'));
  }

  get #isUploading(): boolean {
    return this.#request?.writableFinished === false && this.#hasBody;
  }

  get #hasBody(): boolean {
    return this.#request?.chunkedEncoding === true || Number(this.#request?.getHeader('content-length')) > 0;
  }

  #open(options: RequestOptions, onResponse: (response: IncomingMessage) => void): ClientRequest {
    const request = (options.protocol === 'https:' ? httpsRequest : httpRequest)(options, (response) => {
      this.#state = 'replying';
      onResponse(response);
    });
    this.#request = request;
    if (this.#state === 'cancelled') return request.destroy(new Error('the try was given up'));
    // A connection that is reused takes the request before it says so.
    if (request.reusedSocket) this.#noteOpen();
    return request.once('socket', (socket) => {
      if (options.method !== 'GET' && isPlainSocket(socket)) readPastFailedWrites(socket);
      // A mock's socket, as under nock or msw, says that it is connecting while it takes the request.
      if (!socket.connecting || !isPlainSocket(socket)) {
        this.#noteOpen();
        return;
      }
      const timer = setTimeout(
        () => request.destroy(new Error(`no connection in ${this.timeoutMs} ms`)),
        this.timeoutMs,
      );
      const stopTiming = (): void => {
        clearTimeout(timer);
      };
      const ready = 'encrypted' in socket ? 'secureConnect' : 'connect';
      socket.prependOnceListener(ready, this.#noteOpen.bind(this)).once(ready, stopTiming);
      request.once('close', stopTiming);
    });
  }

  #noteOpen(): void {
    if (this.#state !== 'connecting') return;
    this.#state = 'open';
    this.listener.sent();
    this.#onOpen?.();
  }
}

function isPlainSocket({ constructor }: Socket): boolean {
  return constructor === Socket || constructor === TLSSocket;
}

/** Following redirects takes axios's own transport, which shows us no sockets. */
export class RedirectingConnection implements Connection {
  readonly #controller = new AbortController();
  #wasRedirected = false;

  constructor(listener: TryListener<never>) {
    listener.sent();
  }

  axiosOptions(): AxiosOptions {
    const beforeRedirect = (): boolean => (this.#wasRedirected = true);
    return { maxRedirects: MAX_REDIRECTS, signal: this.#controller.signal, beforeRedirect };
  }

  opened(): Promise<void> {
    return Promise.resolve();
  }

  /** The first hop took the request, even if the second could not be reached. */
  faultOf(error: unknown): Fault {
    return !this.#wasRedirected && neverConnected(error) ? 'unsent' : 'broken';
  }

  finish(): void {
    // axios closes what it has opened.
  }

  cancel(reason: unknown): void {
    this.#controller.abort(reason);
  }
}
