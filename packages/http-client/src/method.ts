import { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { isIdempotent, type LoadBalancer } from '@rollcall/balancer';
import type { Breaker, Fallback } from '@rollcall/breaker';
import { codeOf, messageOf } from '@rollcall/core/internal';
import type { CallLog } from './call-log';
import type { EndpointSpec } from './endpoint';
import type { Interceptor } from './options';
import { decodeBody, type Decoder, type ErrorDecoder, type Reply } from './reply';
import { checkRequest, type OutgoingRequest, prepareRequest, type RequestDefaults } from './request';
import { validate } from './validate';
import type { BodyUse, Transport } from './transport';
import type { CallArguments } from './types';

/** Carries a 4xx or a bad argument past the breaker, whatever error the caller is to see. */
class CallersError extends Error {}

const isCallerError = (error: unknown): boolean => error instanceof CallersError;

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

/** One endpoint, ready to be called: breaker, then the balancer's retry loop, then the transport. */
export class Method {
  constructor(
    private readonly spec: EndpointSpec,
    private readonly breaker: Breaker,
    private readonly parts: ClientParts,
  ) {}

  async call(call: CallArguments, fallback: readonly Fallback<unknown>[]): Promise<unknown> {
    const { signal, cacheKey, key, body } = call;
    // A stream that fails before it is read, as one of a missing file does, must fail the call and not the process.
    const stream = body instanceof Readable ? body.on('error', () => undefined) : undefined;
    try {
      const request = prepareRequest(this.spec, call, this.parts.defaults);
      return await this.breaker.run(async (own) => this.#read(await this.#send(request, key, own)), {
        signal,
        cacheKey,
        fallback,
        isCallerError,
        // An interceptor may do anything with its signal.
        hasLightSignal: this.parts.interceptors.length === 0,
      });
    } catch (error) {
      throw error instanceof CallersError ? error.cause : error;
    } finally {
      // An incoming request is left alone, as its socket still has an answer to carry.
      if (!(stream instanceof IncomingMessage)) stream?.destroy();
    }
  }

  async #send(request: OutgoingRequest, key: CallArguments['key'], signal: AbortSignal): Promise<Reply<Buffer>> {
    const { balancer, transport, interceptors, log } = this.parts;
    const { timeoutMs } = this.breaker.tuning;
    const endsAtMs = performance.now() + (timeoutMs || Infinity);
    for (const interceptor of interceptors) await interceptor(request, signal);
    const bodyUse: BodyUse = { isSpent: false };
    try {
      if (interceptors.length > 0) checkRequest(this.spec, request);
      return await balancer.execute(
        ({ origin }, attemptSignal) => {
          const send = () => transport.send(origin, request, bodyUse, attemptSignal);
          return log ? log.around(this.breaker.name, origin, request, send) : send();
        },
        {
          signal,
          signalTimeoutMs: endsAtMs - performance.now(),
          idempotent: this.spec.idempotent ?? isIdempotent(request.method),
          canReplay: () => !bodyUse.isSpent,
          headers: request.headers,
          key,
        },
      );
    } catch (error) {
      // One call that pins a version which nobody runs must not open the circuit for all the others.
      const isPinnedAmiss = codeOf(error) === 'NO_INSTANCE' && balancer.choose() !== undefined;
      throw isPinnedAmiss || codeOf(error) === 'INVALID_ARGUMENT'
        ? new CallersError(messageOf(error), { cause: error })
        : error;
    }
  }

  async #read(received: Reply<Buffer>): Promise<unknown> {
    const { decoder, errorDecoder } = this.parts;
    const { isRaw, dismiss404, schema } = this.spec;
    const { name } = this.breaker;
    const { status } = received;
    if (status === 404 && dismiss404 && !isRaw) return undefined;
    const reply = { ...received, body: await decodeBody(received, decoder, name) };
    if (isRaw) return reply;
    if (status < 300) return schema ? validate(schema, reply.body, name) : reply.body;

    let error: unknown;
    try {
      error = errorDecoder(reply, name);
    } catch (thrown) {
      error = thrown;
    }
    throw status === 304 || (status >= 400 && status < 500)
      ? new CallersError(messageOf(error), { cause: error })
      : error;
  }
}
