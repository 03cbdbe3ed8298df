import { Agent as HttpAgent, type ClientRequest, IncomingMessage } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { isIP } from 'node:net';
import { portOf, withoutBrackets } from '@rollcall/core/addresses';
import { createProxyServer } from 'http-proxy';
import { MAX_REPLY_HEADER_BYTES } from '../http1/reply-reader';
import type { Cancellable, TryListener } from '../messages/tries';
import { ignoreError } from '../sockets/watching';
import { identityCheckFor } from '../tls/service-identity';
import type { Connections } from './connections';
import { Handshake } from './handshake';
import type { TryReply, TryRequest } from './try-request';
import { Tunnel } from './tunnel';

const NO_BYTES = Buffer.alloc(0);

/** Opens WebSockets through http-proxy. */
export class WebSocketSender {
  readonly #proxy = createProxyServer().on('error', ignoreError);
  /** Without one, each request would make its own. A resumed session would skip the check of the service's name. */
  readonly #agents = { http: new HttpAgent(), https: new HttpsAgent({ maxCachedSessions: 0 }) };
  readonly #tunnels = new Set<Tunnel>();
  /** A WebSocket that opens from now on is closed at once. */
  isDraining = false;

  constructor(private readonly connections: Pick<Connections, 'tls'>) {}

  /** The reply is either a 101, which comes with `openTunnel`, or the service's refusal. */
  start(tryRequest: TryRequest, listener: TryListener<TryReply>): Cancellable {
    const { origin, service, request, caller } = tryRequest;
    const { tls } = this.connections;
    const url = new URL(origin);
    const host = withoutBrackets(url.hostname);
    const tunnel = new Tunnel(caller.incoming.socket, caller.readerTimeoutMs);
    const handshake = new Handshake(tryRequest, listener, tunnel, this.#open.bind(this, tunnel));
    const follow = (outgoing: ClientRequest): void => {
      // http-proxy would join doubled slashes.
      outgoing.path = request.path + request.query;
      handshake.follow(outgoing);
    };
    // http-proxy builds the request's options on this object, with TLS or without.
    const ssl = {
      servername: isIP(host) ? '' : host,
      checkServerIdentity: identityCheckFor(service, tls),
      maxHeaderSize: MAX_REPLY_HEADER_BYTES,
    };
    this.#proxy.on('proxyReqWs', follow);
    try {
      this.#proxy.ws(filteredRequest(tryRequest, url.host), tunnel, NO_BYTES, {
        target: { protocol: url.protocol, host, hostname: host, port: portOf(url), ...tls },
        agent: url.protocol === 'https:' ? this.#agents.https : this.#agents.http,
        ssl,
        secure: tls?.rejectUnauthorized ?? true,
      });
    } catch (error) {
      tunnel.destroy();
      throw error;
    } finally {
      this.#proxy.off('proxyReqWs', follow);
    }
    return handshake;
  }

  get tunnelCount(): number {
    return this.#tunnels.size;
  }

  closeTunnels(): void {
    for (const tunnel of this.#tunnels) tunnel.goAway();
  }

  #open(tunnel: Tunnel): void {
    this.#tunnels.add(tunnel.once('close', () => this.#tunnels.delete(tunnel)));
    tunnel.open();
    if (this.isDraining) tunnel.goAway();
  }
}

/** The handshake as the filters have left it. */
function filteredRequest({ request, caller }: TryRequest, ownHost: string): IncomingMessage {
  const message = new IncomingMessage(caller.incoming.socket);
  const { headers } = message;
  message.method = 'GET';
  message.url = '/';
  headers.host = ownHost;
  for (const [name, value] of Object.entries(request.headers))
    if (value !== undefined && name !== 'expect') headers[name] = value;
  headers.connection = 'Upgrade';
  headers.upgrade = 'websocket';
  return message;
}
