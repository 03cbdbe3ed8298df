import { Readable } from 'node:stream';
import { isIdempotent, type Server } from '@rollcall/balancer';
import { RollcallError } from '@rollcall/core';
import { codeOf, messageOf } from '@rollcall/core/internal';
import type { GatewayResponse, RequestContext } from '../context';
import type { Policy } from '../routes/route';
import { withHeadTimer } from './head-timer';
import type { Attempt, HttpSender } from './http-sender';
import type { RemoteTarget, ServicePool } from './service-pool';
import { hasBody, Upload, type UploadLimits } from './upload';
import type { WebSocketSender } from './websocket-sender';

/** A reply whose status the route counts against its circuit. */
export class StatusFailure extends Error {
  constructor(readonly response: GatewayResponse) {
    super(`The service answered ${response.status}.`);
  }
}

export interface UpstreamParts extends Omit<UploadLimits, 'maxBytes'> {
  services: ServicePool;
  http: HttpSender;
  webSocket: WebSocketSender;
  connectTimeoutMs: number;
}

/** Sends a request on: breaker, then the balancer's retry loop, then undici or http-proxy. */
export class Upstreams {
  readonly #parts: UpstreamParts;

  constructor(parts: UpstreamParts) {
    this.#parts = parts;
  }

  /** Resolves when the response headers have come. Any status is a success for the circuit, unless the route lists it. */
  async send(target: RemoteTarget, policy: Policy, context: RequestContext): Promise<GatewayResponse> {
    const { request } = context;
    const service = this.#parts.services.serviceFor(target);
    const { balancer, attemptTimeoutMs } = service;
    const breaker = this.#parts.services.breakerFor(policy.circuit?.name ?? balancer.name, service);
    const { name } = breaker;
    const {
      timeoutMs = breaker.tuning.timeoutMs,
      connectTimeoutMs = service.connectTimeoutMs ?? this.#parts.connectTimeoutMs,
    } = policy;
    const idempotent = policy.retryMethods?.includes(request.method) ?? isIdempotent(request.method);
    const upload = this.#uploadOf(context, policy, idempotent || isIdempotent(request.method));

    const tryOn = ({ origin, host }: Server, parent: AbortSignal | undefined): Promise<GatewayResponse> => {
      const scheme = target.kind === 'service' ? target.scheme : undefined;
      const attempt = {
        origin: scheme ? origin.replace(/^\w+/, scheme) : origin,
        host,
        context,
        upload,
        connectTimeoutMs,
      };
      if (!attemptTimeoutMs) return this.#try(attempt, parent);
      return withHeadTimer({ name, timeoutMs: attemptTimeoutMs, upload }, parent, this.#try.bind(this, attempt));
    };
    const call = async (signal: AbortSignal | undefined): Promise<GatewayResponse> => {
      const response = await balancer.execute(tryOn, {
        signal,
        signalTimeoutMs: (!upload && timeoutMs) || undefined,
        idempotent,
        canReplay: () => upload?.canReplay ?? true,
        discard: ({ body }) => {
          if (body instanceof Readable) body.destroy();
          upload?.release();
        },
        retry: policy.retry,
        headers: request.headers,
      });
      if (policy.circuit?.failureStatuses.includes(response.status)) throw new StatusFailure(response);
      return response;
    };

    try {
      return await breaker.run(
        timeoutMs ? (signal) => withHeadTimer({ name, timeoutMs, upload }, signal, call) : call,
        {
          signal: context.passage.signal,
          hasLightSignal: true,
          isSelfTimed: true,
        },
      );
    } catch (error) {
      throw upload?.failure ?? error;
    }
  }

  #uploadOf(context: RequestContext, { maxBodyBytes }: Policy, mayRepeat: boolean): Upload | undefined {
    if (!hasBody(context.incoming) || context.passage.isWebSocket) return undefined;
    const { replayBytes, senderTimeoutMs } = this.#parts;
    const earlier = context.passage.upload;
    if (earlier && !earlier.canReplay)
      throw new RollcallError('CALL_FAILED', 'The body is spent, and cannot go to the fallback.');
    const isKept = mayRepeat || context.route?.policy.circuit?.fallbackPath !== undefined;
    const upload =
      earlier ??
      new Upload(context, { replayBytes: isKept ? replayBytes : 0, senderTimeoutMs, maxBytes: maxBodyBytes });
    context.passage.upload = upload;
    return upload;
  }

  async #try(attempt: Attempt, signal: AbortSignal | undefined): Promise<GatewayResponse> {
    const { context, origin, upload } = attempt;
    const { http, webSocket } = this.#parts;
    context.passage.upstreamOrigin = origin;
    try {
      return await (context.passage.isWebSocket
        ? webSocket.send(attempt, signal)
        : http.send(attempt, signal, isIdempotent(context.request.method)));
    } catch (cause) {
      // One caller's large cookie must not open the circuit for all.
      if (/HEADERS?_OVERFLOW/.test(codeOf(cause) ?? ''))
        throw new RollcallError('INVALID_REPLY', `The headers from ${origin} are too large.`, { cause });
      // A body that failed, or a header that a filter got wrong, says nothing against the service.
      const isOurs =
        upload?.failure !== undefined || /INVALID_(ARG|CHAR|HTTP_TOKEN)|REQ_CONTENT_LENGTH/.test(codeOf(cause) ?? '');
      throw new RollcallError(
        isOurs ? 'INVALID_ARGUMENT' : 'CALL_FAILED',
        `Forwarding to ${origin} failed: ${messageOf(cause)}`,
        { cause },
      );
    }
  }
}
