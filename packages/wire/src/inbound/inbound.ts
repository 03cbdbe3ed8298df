import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Handler } from '@rollcall/core';
import type { Caller, Receiver } from './caller';
import { Http1Caller } from './http1-caller';
import { type Http2Options, Http2Sessions } from './http2-sessions';
import { serveBoth, serveHttp1 } from './protocols';
import { joinRepeats, malformation, type Refusal, toOriginForm } from './request-head';
import { isWebSocket, responseOn } from './upgrades';

export type HttpServer = Server;

/** Turns what comes to a server, in any protocol, into callers. */
export class Inbound {
  /** The server knows nothing of these, so whoever closes it must drain them. */
  readonly http2: Http2Sessions;
  readonly #awaitingContinue = new WeakSet<IncomingMessage>();

  constructor(private readonly receiver: Receiver) {
    this.http2 = new Http2Sessions({ ...receiver, accept: this.#accept.bind(this) });
  }

  readonly handle: Handler = (request, response, next) => {
    const kind = this.#awaitingContinue.has(request) ? 'awaiting-continue' : 'request';
    this.#accept(new Http1Caller(request, response, kind, this.receiver.readerTimeoutMs(), next), undefined);
  };

  readonly handleUpgrade = (request: IncomingMessage, socket: Socket, head: Buffer): void => {
    const kind = isWebSocket(request) ? 'websocket' : 'request';
    const caller = new Http1Caller(request, responseOn(request, socket, head), kind, this.receiver.readerTimeoutMs());
    const message = 'A request cannot have both a body and an Upgrade header here.';
    this.#accept(caller, caller.hasBody ? { status: 400, message } : undefined);
  };

  /** Takes what a server does not give its request listener: upgrades, `Expect`, half-closed connections and HTTP/2. */
  attach(server: Server, http2: boolean | Http2Options): void {
    if (http2) serveBoth(server, this.http2, http2 === true ? {} : http2);
    else serveHttp1(server, this.receiver.logger);
    server.on('upgrade', this.handleUpgrade);
    server.on('checkContinue', (request: IncomingMessage, response: ServerResponse) => {
      this.#awaitingContinue.add(request);
      server.emit('request', request, response);
    });
  }

  #accept(caller: Caller, refusal: Refusal | undefined): void {
    const { incoming } = caller;
    caller.repeats = joinRepeats(incoming);
    toOriginForm(incoming);
    this.receiver.accept(caller, refusal ?? malformation(incoming, caller.repeats));
  }
}
