import type { LoadBalancer, Server } from '@rollcall/balancer';
import { engineOf } from '@rollcall/balancer/directory';
import type { Command } from '@rollcall/breaker/gate';
import {
  type BodyState,
  Call,
  type Exchange,
  neverConnected,
  type Safety,
  safetyOf,
  type TryTrace,
} from '@rollcall/call';
import { codeOf } from '@rollcall/core/errors';
import { untraced } from '@rollcall/core/tracing';
import { type Fault, ReplayableBody, type Cancellable, type TryListener } from '@rollcall/wire/messages';
import { urlAt } from '../service-hosts';
import { type FetchRequest, initOf } from './fetch-request';
import { type BodyWatcher, watchedBody } from './watched-body';

/** What the calls of one `fetch` function share. */
export interface FetchParts {
  send: (url: URL, init: RequestInit) => Promise<Response>;
  /** Frees the connection of a reply that was dropped unread, as `fetch` does. */
  unread: FinalizationRegistry<Pick<BodyWatcher, 'abandon'>>;
}

interface Received {
  response: Response;
  listener: TryListener<never>;
}

/** One request to a service, as the call engine sees it. The caller is answered at the headers. */
export class FetchCall implements Exchange<Received>, BodyWatcher {
  readonly safety: Safety;
  readonly hints: { headers: Record<string, string> };
  readonly #call: Call<Received>;
  readonly #upload: ReplayableBody | undefined;
  /** Dropped once used, as it holds the response, which must be free to be collected. */
  #settle: ((outcome: Response | Promise<never>) => void) | undefined;
  #answeringTry: TryListener<never> | undefined;
  #callersFault: { error: unknown } | undefined;

  constructor(
    balancer: LoadBalancer,
    gate: Command,
    private readonly request: FetchRequest,
    private readonly parts: FetchParts,
    settle: (outcome: Response | Promise<never>) => void,
  ) {
    const engine = engineOf(balancer);
    const { method, headers, body, signal } = request;
    this.safety = safetyOf(method);
    this.hints = { headers: Object.fromEntries(headers) };
    this.#upload = body instanceof ReplayableBody ? body : undefined;
    this.#settle = settle;
    this.#call = new Call(engine, { retry: engine.retry, gate, timing: 'last-byte' }, this, gate.timeoutMs);
    signal?.throwIfAborted();
    signal?.addEventListener('abort', this);
    this.#call.start();
  }

  get httpMethod(): string {
    return this.request.method;
  }

  get bodyState(): BodyState {
    return !this.#upload ? 'whole' : this.#upload.canReplay ? 'flowing' : 'spent';
  }

  /** The caller's signal has fired. */
  handleEvent(): void {
    this.abandon(this.request.signal?.reason);
  }

  send(server: Server, listener: TryListener<Received>, trace: TryTrace | undefined): Cancellable {
    const controller = new AbortController();
    // `fetch` does not say when a request leaves, so it may have from the start.
    listener.sent();
    const url = urlAt(server, this.request.url);
    const stamped = trace?.stamp(this.hints.headers, url.origin, url.pathname);
    const init = { ...initOf(this.request, listener), signal: controller.signal };
    untraced(() => this.parts.send(url, stamped ? { ...init, headers: new Headers(stamped) } : init)).then(
      (response) => {
        listener.replied(response, { response, listener });
      },
      (error: unknown) => {
        listener.failed(error, this.#faultOf(error));
      },
    );
    return { cancel: controller.abort.bind(controller) };
  }

  /** One circuit serves all of a service's paths, so a status does not count against it, as at the gateway. */
  answered({ response, listener }: Received): void {
    this.#call.conclude('success');
    this.#answeringTry = listener;
    // No `Response` can be made with a higher status.
    const body =
      response.body && response.status < 600 && watchedBody(response.body as ReadableStream<Uint8Array>, this);
    if (body) this.parts.unread.register(body, this);
    else this.ended();
    this.#settle?.(body ? new Response(body, response) : response);
    this.#settle = undefined;
  }

  failed(error: unknown): void {
    this.#release();
    this.#settle?.(this.#call.recover<never>(error, [], this.request.signal));
  }

  isCallerError(error: unknown): boolean {
    return this.#callersFault?.error === error;
  }

  ended(): void {
    this.#answeringTry?.ended();
    this.#release();
  }

  broke(error: unknown): void {
    this.#answeringTry?.failed(error, 'broken');
    this.#release();
  }

  abandon(reason: unknown): void {
    this.#call.abandon(reason);
    this.#release();
  }

  #release(): void {
    this.request.signal?.removeEventListener('abort', this);
    this.#upload?.close();
  }

  #faultOf(error: unknown): Fault {
    if (neverConnected(error)) return 'unsent';
    const code = codeOf((error as Error | undefined)?.cause) ?? '';
    if (!this.#upload?.failure && !/^UND_ERR_(INVALID_ARG|NOT_SUPPORTED|REQ_CONTENT_LENGTH)/.test(code))
      return 'broken';
    this.#callersFault = { error };
    return 'callers';
  }
}
