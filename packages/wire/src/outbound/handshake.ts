import type { ClientRequest, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { PassThrough, pipeline } from 'node:stream';
import { endToEnd } from '../messages/hop-by-hop';
import type { Cancellable, Fault, TryListener } from '../messages/tries';
import { ignoreError } from '../sockets/watching';
import { reportFailure, type TryReply, type TryRequest } from './try-request';
import type { Tunnel } from './tunnel';

/** One try at opening a WebSocket: reports what becomes of the request that http-proxy sends. */
export class Handshake implements Cancellable {
  #request: ClientRequest | undefined;
  #fault: Fault = 'unsent';
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly tryRequest: TryRequest,
    private readonly listener: TryListener<TryReply>,
    private readonly tunnel: Tunnel,
    private readonly openTunnel: () => void,
  ) {}

  follow(request: ClientRequest): void {
    const { connectTimeoutMs, caller } = this.tryRequest;
    this.#request = request.once('socket', this.#dialled).on('error', this.#failed);
    request.once('response', this.#refused).once('upgrade', this.#accepted);
    this.#timer = setTimeout(
      () => request.destroy(new Error(`no connection in ${connectTimeoutMs} ms`)),
      connectTimeoutMs,
    );
    caller.onEnd(() => {
      if (caller.status !== 101) this.cancel();
    });
  }

  cancel(): void {
    this.#request?.destroy(new Error('The request was given up.'));
    this.tunnel.destroy();
  }

  readonly #dialled = (socket: Socket): void => {
    socket.once('encrypted' in socket ? 'secureConnect' : 'connect', () => {
      this.#fault = 'broken';
      clearTimeout(this.#timer);
      this.listener.sent();
    });
  };

  readonly #failed = (error: Error): void => {
    clearTimeout(this.#timer);
    this.tunnel.destroy();
    reportFailure(this.listener, this.tryRequest.origin, error, this.#fault);
  };

  readonly #refused = (refusal: IncomingMessage): void => {
    // Finding its socket gone, http-proxy writes nothing. It does set the refusal flowing, so that is piped at once.
    this.tunnel.destroy();
    const body = pipeline(refusal, new PassThrough(), ignoreError);
    const response = { status: refusal.statusCode ?? 502, headers: endToEnd(refusal.headers), body };
    body.once('end', this.listener.ended.bind(this.listener));
    this.listener.replied(response, { origin: this.tryRequest.origin, response, openTunnel: undefined });
  };

  readonly #accepted = ({ headers }: IncomingMessage, upstream: Socket): void => {
    // http-proxy keeps the request for as long as the tunnel, and these would keep the whole call.
    this.#request?.off('error', this.#failed).off('response', this.#refused);
    this.tunnel.accept(upstream);
    // After http-proxy has joined the service to the tunnel.
    process.nextTick(() => {
      const response = { status: 101, headers: endToEnd(headers) };
      this.listener.replied(response, { origin: this.tryRequest.origin, response, openTunnel: this.openTunnel });
      this.listener.ended();
    });
  };
}
