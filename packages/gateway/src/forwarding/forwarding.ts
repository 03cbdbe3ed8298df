import type { Context } from '@opentelemetry/api';
import { isIdempotent, type RequestHints, type Server } from '@rollcall/balancer';
import { type Command, commandOf } from '@rollcall/breaker/gate';
import {
  type BodyState,
  Call,
  type CallSummary,
  type Exchange,
  type Safety,
  safetyOf,
  type TryTrace,
} from '@rollcall/call';
import { RollcallError } from '@rollcall/core';
import { parseBoolean } from '@rollcall/core/settings';
import { untraced } from '@rollcall/core/tracing';
import { withRepeats } from '@rollcall/wire/inbound';
import type { Cancellable, ReplayableBody, TryListener } from '@rollcall/wire/messages';
import type { Outbound, Owner, Protocol, TryReply } from '@rollcall/wire/outbound';
import type { Forwarded, RequestContext } from '../request/context';
import type { GatewayResponse } from '../request/messages';
import type { Policy } from '../request/route';
import type { ServiceHistory } from './service-history';
import { type RemoteTarget, type ServicePool, timeoutOf } from './service-pool';
import type { StickyCaller } from './stickiness';
import { uploadFrom, type UploadLimits, uploadOfRead } from './upload';

/** A reply whose status the route counts against its circuit. */
export class StatusFailure extends Error {
  readonly code = 'FAILURE_STATUS';

  constructor(readonly response: GatewayResponse) {
    super(`The service answered ${response.status}.`);
  }
}

export interface ForwardingParts extends Omit<UploadLimits, 'maxBytes'> {
  services: ServicePool;
  history: ServiceHistory;
  outbound: Outbound;
}

/** Sends a request on through the call engine. Resolves once the reply's headers are in `context.response`. */
export function forward(
  context: RequestContext,
  target: RemoteTarget,
  policy: Policy,
  parts: ForwardingParts,
): Promise<void> {
  return new Promise((settle) => {
    new Forwarding(context, target, policy, parts, settle).start();
  });
}

/** One request, as the call engine sees it. */
class Forwarding implements Exchange<TryReply>, Forwarded {
  readonly safety: Safety;
  readonly upload: ReplayableBody | undefined;
  readonly pinnedAmong: Exchange<TryReply>['pinnedAmong'];
  origin: string | undefined;
  openTunnel: Forwarded['openTunnel'];
  readonly #owner: Owner | undefined;
  readonly #call: Call<TryReply>;
  readonly #command: Command;
  readonly #connectTimeoutMs: number;
  readonly #sticky: StickyCaller | undefined;
  /** By origin, for a sticky service. */
  #tried: Map<string, Server> | undefined;

  constructor(
    private readonly context: RequestContext,
    private readonly target: RemoteTarget,
    private readonly policy: Policy,
    private readonly parts: ForwardingParts,
    private readonly settle: (outcome?: Promise<void>) => void,
  ) {
    const upstream = parts.services.upstreamFor(target, policy);
    const { engine, breaker, connectTimeoutMs, stickiness } = upstream;
    const { method } = context.request;
    const isListed = policy.retryFilter?.methods.includes(method) ?? false;
    const callPolicy = isListed ? upstream.retryingPolicy : upstream.callPolicy;
    this.safety = safetyOf(method, isListed || policy.isRepeatable);
    this.upload = this.#uploadOf();
    this.#owner = parts.outbound.connections.owners.of(context.incoming, context.request.headers);
    this.#command = commandOf(breaker);
    this.#connectTimeoutMs = connectTimeoutMs;
    this.#sticky = stickiness?.of(context);
    this.pinnedAmong = this.#sticky?.pinnedAmong;
    this.#call = new Call(engine, callPolicy, this, timeoutOf(upstream, policy, context.caller.deadlineMs));
  }

  get isPersonal(): boolean {
    return this.#owner !== undefined;
  }

  get summary(): CallSummary | undefined {
    return this.#call.summary;
  }

  get callerId(): string {
    const { user, clientAddress } = this.context;
    return user ? `user ${user.name}` : clientAddress;
  }

  get hints(): RequestHints {
    return { headers: this.context.request.headers };
  }

  get httpMethod(): string {
    return this.context.request.method;
  }

  get traceParent(): Context | undefined {
    return this.context.trace?.context;
  }

  get bodyState(): BodyState {
    return !this.upload ? 'whole' : this.upload.canReplay ? 'flowing' : 'spent';
  }

  start(): void {
    const { caller } = this.context;
    if (caller.hasLeft) throw caller.signal.reason;
    this.context.forwarded = this;
    // A post filter may replace the body, which must not leak its connection.
    caller.onEnd(() => {
      this.#call.abandon(caller.hasLeft ? caller.signal.reason : undefined);
    });
    this.#call.start();
  }

  send(server: Server, listener: TryListener<TryReply>, trace: TryTrace | undefined): Cancellable {
    const { context, target, upload } = this;
    const { caller } = context;
    const isRetry = this.origin !== undefined;
    const scheme = target.kind === 'service' ? target.scheme : undefined;
    const own = caller.kind === 'grpc' ? grpcOriginOf(server) : server.origin;
    const origin = (this.origin = scheme ? own.replace(/^\w+/, scheme) : own);
    if (this.#sticky) (this.#tried ??= new Map()).set(origin, server);
    let { request } = context;
    if (caller.repeats) request = { ...request, headers: withRepeats(request.headers, caller.repeats) };
    if (trace) request = { ...request, headers: trace.stamp(request.headers, origin, request.path) };
    const tryRequest = {
      origin,
      service: target.kind === 'service' ? target.service : undefined,
      connectTimeoutMs: this.#connectTimeoutMs,
      request,
      caller,
      owner: this.#owner,
      isRetry,
      upload,
    };
    const { outbound } = this.parts;
    const protocol = this.#protocolFor(server);
    return trace
      ? untraced(() => outbound.send(protocol, tryRequest, listener))
      : outbound.send(protocol, tryRequest, listener);
  }

  /** Any status is a success for the circuit, unless the route lists it. */
  answered({ origin, response, openTunnel }: TryReply): void {
    this.origin = origin;
    this.openTunnel = openTunnel;
    const server = this.#tried?.get(origin);
    if (server) this.#sticky?.pin(server);
    if (this.policy.circuits?.at(-1)?.failureStatuses.includes(response.status)) {
      const failure = new StatusFailure(response);
      this.#call.conclude(this.isCallerError(failure) ? 'callerError' : 'failure', failure);
      this.failed(failure);
    } else {
      this.#call.conclude('success');
      this.context.response = response;
      if (!this.policy.circuits) this.upload?.stopKeeping();
      this.settle();
    }
  }

  /** The gateway's fallbacks are filters, so the breaker only counts the failure and rejects with it. */
  failed(error: unknown): void {
    this.settle(
      this.#call.recover<undefined>(error).catch((cause: unknown) => {
        throw this.parts.history.explain(cause);
      }),
    );
  }

  isCallerError(error: unknown): boolean {
    return this.#command.isCallerError(error);
  }

  #protocolFor(server: Server): Protocol {
    const { kind } = this.context.caller;
    if (kind === 'websocket') return kind;
    return kind === 'grpc' || (this.policy.http2 ?? asksForHttp2(server)) ? 'http2' : 'http1';
  }

  #uploadOf(): ReplayableBody | undefined {
    const { caller, request, forwarded, body } = this.context;
    if (!caller.hasBody || caller.kind === 'websocket') return undefined;
    if (forwarded?.upload?.canReplay === false)
      throw new RollcallError('CALL_FAILED', 'The body is spent, and cannot go to the fallback.');
    const { replayBytes } = this.parts;
    // The messages of a gRPC stream may come hours apart.
    const senderTimeoutMs = caller.kind === 'grpc' ? Infinity : this.parts.senderTimeoutMs;
    const { circuits = [], maxBodyBytes: maxBytes } = this.policy;
    const upload =
      forwarded?.upload ??
      (body ? uploadOfRead(body, maxBytes) : uploadFrom(caller, { replayBytes, senderTimeoutMs, maxBytes }));
    if (this.safety !== 'unsafe' || isIdempotent(request.method) || circuits.some(({ fallbackPath }) => fallbackPath))
      upload.keep();
    return upload;
  }
}

function asksForHttp2({ metadata }: Server): boolean {
  const written = metadata['rollcall.http2'];
  return written !== undefined && parseBoolean(written) === true;
}

/** Spring's gRPC starters register the port of the web server, and name the other in the metadata. */
function grpcOriginOf({ origin, metadata }: Server): string {
  const port = Number(metadata.gRPC_port ?? metadata['gRPC.port']);
  return Number.isInteger(port) && port > 0 && port < 65_536 ? origin.replace(/:\d+$/, `:${port}`) : origin;
}
