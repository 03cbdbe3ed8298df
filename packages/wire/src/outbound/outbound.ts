import type { Clock } from '@rollcall/core';
import type { Cancellable, TryListener } from '../messages/tries';
import { Connections } from './connections';
import type { UpstreamTls } from './dialler';
import { Http1Try } from './http1-try';
import { Http2Try } from './http2-try';
import { reportFailure, type TryReply, type TryRequest } from './try-request';
import { WebSocketSender } from './websocket-sender';

export type Protocol = 'http1' | 'http2' | 'websocket';

const NOTHING_TO_CANCEL: Cancellable = { cancel: () => undefined };

/** Sends tries to instances, in any protocol, and keeps the connections. */
export class Outbound {
  readonly connections: Connections;
  readonly webSockets: WebSocketSender;

  constructor(tls: UpstreamTls | undefined, clock: Clock) {
    this.connections = new Connections(tls, clock);
    this.webSockets = new WebSocketSender(this.connections);
  }

  /** Whatever goes wrong is told to the listener. */
  send(protocol: Protocol, request: TryRequest, listener: TryListener<TryReply>): Cancellable {
    try {
      if (protocol === 'websocket') return this.webSockets.start(request, listener);
      if (protocol === 'http2') return new Http2Try(request, listener, this.connections).start();
      return new Http1Try(request, listener, this.connections).start(request.isRetry);
    } catch (error) {
      reportFailure(listener, request.origin, error, 'unsent');
      return NOTHING_TO_CANCEL;
    }
  }

  /** Closes the WebSockets with a going-away frame, and any that open from now on. */
  drain(): void {
    this.webSockets.isDraining = true;
    this.webSockets.closeTunnels();
  }
}
