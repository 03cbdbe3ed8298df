import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Handler } from '@rollcall/core';
import type { Caller, Receiver } from './caller';
import { openResponseOn } from './half-close';
import { Http1Caller } from './http1-caller';
import { type Http2Options, Http2Sessions } from './http2-sessions';
import { PlainConnections } from './plain-connections';
import { shareConnections } from './protocols';
import { joinRepeats, malformation, type Refusal, toOriginForm } from './request-head';
import { answerUnreadRequests } from './unread-requests';
import { upgradingCaller } from './upgrades';

export type HttpServer = Server;

export interface Protocols {
  http2: boolean | Http2Options;
  /** Plain requests of HTTP/1.1 pass by node:http, and so by the server's own request listeners. */
  readsPlainRequests: boolean;
}

/** Turns what comes to a server, in any protocol, into callers. */
export class Inbound {
  readonly #http2: Http2Sessions;
  readonly #plain: PlainConnections;
  readonly #awaitingContinue = new WeakSet<IncomingMessage>();

  constructor(private readonly receiver: Receiver) {
    const checking = { ...receiver, accept: this.#accept.bind(this) };
    this.#http2 = new Http2Sessions(checking);
    this.#plain = new PlainConnections(checking);
  }

  readonly handle: Handler = (request, response, next) => {
    const kind = this.#awaitingContinue.has(request) ? 'awaiting-continue' : 'request';
    this.#accept(new Http1Caller(request, response, kind, this.receiver.readerTimeoutMs(), next), undefined);
  };

  readonly handleUpgrade = (request: IncomingMessage, socket: Socket, head: Buffer): void => {
    // Behind a request that has yet to be answered, the two answers would be mixed.
    if (openResponseOn(socket)) {
      socket.destroy();
      return;
    }
    const caller = upgradingCaller(request, socket, head, this.receiver.readerTimeoutMs());
    const message = 'A request cannot have both a body and an Upgrade header here.';
    this.#accept(caller, caller.hasBody ? { code: 'UPGRADE_WITH_BODY', message } : undefined);
  };

  /** Takes what a server does not give its request listener: upgrades, `Expect`, half-closed connections and HTTP/2. */
  attach(server: Server, { http2, readsPlainRequests }: Protocols): void {
    const plain = readsPlainRequests ? this.#plain : undefined;
    const options = http2 === true ? {} : http2;
    shareConnections(
      server,
      { plain, http2: options ? { sessions: this.#http2, options } : undefined },
      this.receiver.logger,
    );
    server.on('upgrade', this.handleUpgrade);
    server.on('checkContinue', (request: IncomingMessage, response: ServerResponse) => {
      this.#awaitingContinue.add(request);
      server.emit('request', request, response);
    });
    server.on('checkExpectation', (request: IncomingMessage, response: ServerResponse) => {
      if (server.listenerCount('checkExpectation') > 1) return;
      const caller = new Http1Caller(request, response, 'request', this.receiver.readerTimeoutMs(), undefined);
      this.#accept(caller, { code: 'UNKNOWN_EXPECTATION', message: 'Expect can only be 100-continue.' });
    });
    answerUnreadRequests(server);
  }

  /** The server knows nothing of the connections that node:http does not read, so whoever closes it must drain them. */
  drain(): void {
    this.#http2.drain();
    this.#plain.drain();
  }

  /** On those connections. */
  openRequests(): IncomingMessage[] {
    return [...this.#http2.openRequests(), ...this.#plain.openRequests()];
  }

  #accept(caller: Caller, refusal: Refusal | undefined): void {
    const { incoming } = caller;
    caller.repeats = joinRepeats(incoming);
    toOriginForm(incoming);
    this.receiver.accept(caller, refusal ?? malformation(incoming, caller.repeats));
  }
}
