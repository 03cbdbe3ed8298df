import { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import type { LoadBalancer, RequestHints, Server } from '@rollcall/balancer';
import { engineOf } from '@rollcall/balancer/directory';
import type { Breaker, Fallback } from '@rollcall/breaker';
import { type Command, commandOf } from '@rollcall/breaker/gate';
import {
  type BodyState,
  Call,
  type CallPolicy,
  type Exchange,
  type Safety,
  safetyOf,
  type TryTrace,
} from '@rollcall/call';
import { isRollcallError } from '@rollcall/core';
import { codeOf } from '@rollcall/core/errors';
import { VERSION_HEADER } from '@rollcall/core/model';
import { checkOptions } from '@rollcall/core/options';
import { currentRequestScope } from '@rollcall/core/request-scope';
import { ReplayableBody, splitTarget, type Cancellable, type TryListener } from '@rollcall/wire/messages';
import type { CallLog } from './call-log';
import type { EndpointSpec } from './endpoint-spec';
import type { Interceptor } from './options';
import { decodeBody, type Decoder, type ErrorDecoder, withHidden } from './reply';
import { checkRequest, type OutgoingRequest, prepareRequest, type RequestDefaults, versionMarker } from './request';
import { isStream } from './request-body';
import type { Received, Transport } from './transport';
import { CALL_ARGUMENTS, type CallArguments } from './types';
import { validate } from './validate';

/** What the methods of one client share. */
export interface ClientParts {
  balancer: LoadBalancer;
  transport: Transport;
  defaults: RequestDefaults;
  interceptors: readonly Interceptor[];
  decoder: Decoder;
  errorDecoder: ErrorDecoder;
  log: CallLog | undefined;
}

/** One endpoint, ready to be called. */
export class Method {
  readonly command: Command;
  readonly policy: CallPolicy;
  readonly safety: Safety;

  constructor(
    readonly spec: EndpointSpec,
    breaker: Breaker,
    readonly parts: ClientParts,
  ) {
    this.command = commandOf(breaker);
    this.policy = { retry: engineOf(parts.balancer).retry, gate: this.command, timing: 'start' };
    this.safety = safetyOf(spec.method, spec.idempotent);
  }

  async call(call: CallArguments, fallbacks: readonly Fallback<unknown>[]): Promise<unknown> {
    const { signal, cacheKey, body } = call;
    const { bodySchema } = this.spec;
    // A stream that fails before it is read, as one of a missing file does, must fail the call and not the process.
    const stream = body instanceof Readable ? body.on('error', () => undefined) : undefined;
    try {
      checkOptions(this.command.name, CALL_ARGUMENTS, call);
      const checked = bodySchema && {
        ...call,
        body: await validate(bodySchema, body, 'INVALID_ARGUMENT', `The body for ${this.command.name}`),
      };
      const request = prepareRequest(this.spec, checked ?? call, this.parts.defaults);
      return await this.command.cached(
        cacheKey,
        signal,
        () => new Promise((settle) => new MethodCall(this, request, call, fallbacks, settle)),
      );
    } catch (error) {
      // It was made in a socket's callback. Here the stack has whoever awaits the call.
      if (isRollcallError(error)) Error.captureStackTrace(error);
      throw error;
    } finally {
      // An incoming request is left alone, as its socket still has an answer to carry.
      if (!(stream instanceof IncomingMessage)) stream?.destroy();
    }
  }
}

/** One call of a method, as the call engine sees it: interceptors first, then tries, then decoding or a fallback. */
class MethodCall implements Exchange<Received> {
  readonly safety: Safety;
  readonly #call: Call<Received>;
  readonly #scope = currentRequestScope();
  /** Made at the first try, as an interceptor may replace the body. */
  #upload: ReplayableBody | undefined;
  #interceptorsController: AbortController | undefined;

  constructor(
    private readonly method: Method,
    private readonly request: OutgoingRequest,
    private readonly args: CallArguments,
    private readonly fallbacks: readonly Fallback<unknown>[],
    private readonly settle: (outcome: unknown) => void,
  ) {
    const { parts, policy, command, safety } = method;
    this.safety = safety;
    this.#call = new Call(engineOf(parts.balancer), policy, this, args.timeoutMs ?? command.timeoutMs);
    args.signal?.throwIfAborted();
    args.signal?.addEventListener('abort', this);
    this.#markVersion();
    this.#call.start();
  }

  get hints(): RequestHints {
    return { key: this.args.key, headers: this.request.headers };
  }

  get httpMethod(): string {
    return this.request.method;
  }

  get bodyState(): BodyState {
    return !isStream(this.request.body) ? 'whole' : this.#upload?.canReplay === false ? 'spent' : 'flowing';
  }

  /** The caller's signal has fired. */
  handleEvent(): void {
    this.#call.abandon(this.args.signal?.reason);
  }

  prepare(): Promise<void> | undefined {
    return this.method.parts.interceptors.length > 0 ? this.#intercept() : undefined;
  }

  send(server: Server, listener: TryListener<Received>, trace: TryTrace | undefined): Cancellable {
    const { transport, log } = this.method.parts;
    const logEnd = log?.begin(this.method.command.name, server.origin, this.request);
    const { request } = this;
    if (isStream(request.body)) this.#upload ??= new ReplayableBody(request.body);
    const headers = trace?.stamp(request.headers, server.origin, splitTarget(request.target).path);
    return transport.start(server, headers ? { ...request, headers } : request, this.#upload, listener, logEnd);
  }

  answered(reply: Received): void {
    this.#upload?.close();
    void this.#read(reply);
  }

  failed(error: unknown): void {
    const { signal } = this.args;
    signal?.removeEventListener('abort', this);
    this.#interceptorsController?.abort(error);
    this.#upload?.close();
    this.settle(this.#call.recover(error, this.fallbacks, signal));
  }

  isCallerError(error: unknown): boolean {
    return codeOf(error) === 'INVALID_ARGUMENT';
  }

  async #intercept(): Promise<void> {
    const { signal } = (this.#interceptorsController = new AbortController());
    for (const interceptor of this.method.parts.interceptors) await interceptor(this.request, signal);
    this.#markVersion();
    checkRequest(this.method.spec, this.request);
  }

  #markVersion(): void {
    const { headers } = this.request;
    Object.assign(headers, versionMarker(headers[VERSION_HEADER], this.#scope));
  }

  async #read({ reply: received, server }: Received): Promise<void> {
    const { spec, parts, command } = this.method;
    const { isRaw, dismiss404, schema } = spec;
    const { status } = received;
    let ending: 'failure' | 'callerError' = 'failure';
    try {
      let result: unknown;
      if (status !== 404 || !dismiss404 || isRaw) {
        const reply = { ...received, body: await decodeBody(received, parts.decoder, command.name) };
        if (!isRaw && status >= 300) {
          if (status === 304 || (status >= 400 && status < 500)) ending = 'callerError';
          const { method, target } = this.request;
          throw parts.errorDecoder(reply, command.name, {
            method,
            path: splitTarget(target).path,
            instance: server.id,
          });
        }
        if (schema && status < 300)
          reply.body = await validate(schema, reply.body, 'INVALID_REPLY', `The reply to ${command.name}`);
        result = isRaw ? withHidden(reply, { ok: status < 300 }) : reply.body;
      }
      this.args.signal?.removeEventListener('abort', this);
      if (this.#call.conclude('success')) this.settle(result);
    } catch (error) {
      if (this.#call.conclude(ending, error)) this.failed(error);
    }
  }
}
