import { Agent as HttpAgent, type ClientRequest, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { isIP, type Socket } from 'node:net';
import { portOf } from '@rollcall/core/addresses';
import { createProxyServer } from 'http-proxy';
import { endToEnd } from '../messages/hop-by-hop';
import type { Cancellable, Fault, TryListener } from '../messages/tries';
import { ignoreError } from '../sockets/watching';
import type { Connections } from './connections';
import { MAX_REPLY_HEADER_BYTES } from './http1-connection';
import { reportFailure, type TryReply, type TryRequest } from './try-request';
import { Tunnel } from './tunnel';

const UPGRADE = { connection: 'Upgrade', upgrade: 'websocket' };
const NO_BYTES = Buffer.alloc(0);

type Join = (response: { headers: object }, socket: Socket, head: Buffer) => void;

/** Opens WebSockets through http-proxy. */
export class WebSocketSender {
  readonly #proxy = createProxyServer().on('error', ignoreError);
  /** Without one, each request would make its own. */
  readonly #agents = { http: new HttpAgent(), https: new HttpsAgent() };
  readonly #tunnels = new Set<Tunnel>();
  /** A WebSocket that opens from now on is closed at once. */
  isDraining = false;

  constructor(private readonly connections: Pick<Connections, 'tls'>) {}

  /** The reply is either a 101, which comes with `openTunnel`, or the service's refusal. */
  start(tryRequest: TryRequest, listener: TryListener<TryReply>): Cancellable {
    const { origin, connectTimeoutMs, caller } = tryRequest;
    const { request, join } = this.#begin(tryRequest);
    const timer = setTimeout(
      () => request.destroy(new Error(`no connection in ${connectTimeoutMs} ms`)),
      connectTimeoutMs,
    );
    let fault: Fault = 'unsent';
    caller.onEnd(() => {
      if (caller.status !== 101) request.destroy();
    });

    request.once('socket', (socket) =>
      socket.once('encrypted' in socket ? 'secureConnect' : 'connect', () => {
        fault = 'broken';
        clearTimeout(timer);
        listener.sent();
      }),
    );
    request.on('error', (error) => {
      clearTimeout(timer);
      reportFailure(listener, origin, error, fault);
    });
    request.once('response', (body) => {
      body.on('error', ignoreError);
      const response = { status: body.statusCode ?? 502, headers: endToEnd(body.headers), body };
      body.once('end', listener.ended.bind(listener));
      listener.replied(response, { origin, response, openTunnel: undefined });
    });
    request.once('upgrade', ({ headers }, upstream, head) => {
      // http-proxy keeps the request for as long as the tunnel, and these listeners would keep the whole call.
      request.removeAllListeners().on('error', ignoreError);
      const { socket } = caller.incoming;
      const tunnel = this.#tunnelBetween(socket, upstream);
      const response = { status: 101, headers: endToEnd(headers) };
      const openTunnel = (finalHeaders: OutgoingHttpHeaders): void => {
        // http-proxy writes the headers as text, and each character stands for one byte.
        socket.setDefaultEncoding('latin1');
        join({ headers: Object.assign(finalHeaders, UPGRADE) }, upstream, head);
        tunnel.open(caller.readerTimeoutMs);
        if (this.isDraining) tunnel.goAway();
      };
      listener.replied(response, { origin, response, openTunnel });
      listener.ended();
    });
    return { cancel: () => void request.destroy(new Error('The request was given up.')) };
  }

  get tunnelCount(): number {
    return this.#tunnels.size;
  }

  closeTunnels(): void {
    for (const tunnel of this.#tunnels) tunnel.goAway();
  }

  /**
   * Left to itself, http-proxy writes the service's answer straight to the caller, and hangs up at the first error.
   * Taking its listeners off lets another instance be tried and the post filters run; its own joins the sockets.
   */
  #begin({ origin, host, request, caller: { incoming } }: TryRequest): { request: ClientRequest; join: Join } {
    const url = new URL(origin);
    const headers: OutgoingHttpHeaders = { host: url.host };
    for (const [name, value] of Object.entries(request.headers))
      if (value !== undefined && name !== 'expect') headers[name] = value;
    Object.assign(headers, UPGRADE);
    const opened: ClientRequest[] = [];
    const keep = (outgoing: ClientRequest): void => {
      // http-proxy would join doubled slashes.
      outgoing.path = request.path + request.query;
      Object.assign(outgoing, { maxHeaderSize: MAX_REPLY_HEADER_BYTES });
      opened.push(outgoing);
    };
    this.#proxy.on('proxyReqWs', keep);
    try {
      this.#proxy.ws(
        // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- it reads only these, and keeps the object
        { method: 'GET', url: '/', headers } as IncomingMessage,
        incoming.socket,
        NO_BYTES,
        {
          target: {
            protocol: url.protocol,
            host,
            hostname: host,
            port: portOf(url),
            ...this.connections.tls,
          },
          agent: url.protocol === 'https:' ? this.#agents.https : this.#agents.http,
          ssl: { servername: isIP(host) ? '' : host },
          secure: this.connections.tls?.rejectUnauthorized ?? true,
        },
      );
    } finally {
      this.#proxy.off('proxyReqWs', keep);
    }
    const [outgoing] = opened as [ClientRequest];
    const [join] = outgoing.listeners('upgrade') as [Join];
    for (const event of ['error', 'response', 'upgrade']) outgoing.removeAllListeners(event);
    return { request: outgoing, join };
  }

  #tunnelBetween(caller: Socket, upstream: Socket): Tunnel {
    const tunnel = new Tunnel(caller, upstream);
    if (!caller.destroyed) this.#tunnels.add(tunnel);
    caller.once('close', () => this.#tunnels.delete(tunnel));
    return tunnel;
  }
}
