import { type Attributes, type Context, SpanKind, SpanStatusCode } from '@opentelemetry/api';
import type { CallEnding } from '@rollcall/breaker/gate';
import { portOf, withoutBrackets } from '@rollcall/core/addresses';
import { codeOf } from '@rollcall/core/errors';
import { contextIn, isTracing, type OpenSpan, openSpan, runningSpan, withTraceHeaders } from '@rollcall/core/tracing';
import type { Outcome } from '@rollcall/core/traffic';
import { withoutPathParameters } from '@rollcall/wire/messages';
import type { SecondTry } from './notices';
import type { RequestHints } from './rule';
import type { Server } from './server';

export type TryKind = 'first' | 'retry' | SecondTry;

/** What a trace needs to know of a request. */
export interface Traceable {
  readonly hints: RequestHints;
  /** Absent if the transport is a user's function, which may speak any protocol. */
  readonly httpMethod?: string;
  /** Default: the span that the call is made in, or else the one that its headers name. */
  readonly traceParent?: Context;
}

/** The span of one call, under which those of its tries stand. */
export class CallTrace {
  private constructor(
    private readonly open: OpenSpan,
    private readonly shared: Attributes,
    private readonly httpMethod: string | undefined,
  ) {}

  static begin(service: string, request: Traceable): CallTrace | undefined {
    if (!isTracing()) return undefined;
    const { traceParent = runningSpan()?.context ?? contextIn(request.hints.headers), httpMethod } = request;
    const shared = { 'peer.service': service, 'http.request.method': httpMethod };
    const open = openSpan(`call ${service}`, { attributes: shared }, traceParent);
    return open && new CallTrace(open, shared, httpMethod);
  }

  beginTry({ id, host, port }: Server, kind: TryKind, triesBefore: number): TryTrace | undefined {
    const { httpMethod } = this;
    // A trace that is not sampled needs only to be passed on.
    if (!this.open.span.isRecording()) return new TryTrace(this.open, false);
    const attributes = {
      ...this.shared,
      'server.address': host,
      'server.port': port,
      'http.request.resend_count': httpMethod && triesBefore > 0 ? triesBefore : undefined,
      'rollcall.instance.id': id,
      'rollcall.try.kind': kind,
    };
    const options = { attributes, kind: httpMethod ? SpanKind.CLIENT : SpanKind.INTERNAL };
    const open = openSpan(httpMethod ?? 'try', options, this.open.context);
    return open && new TryTrace(open, httpMethod !== undefined);
  }

  end(result: { circuit: string | undefined; ending: CallEnding; outcome: Outcome; tries: number }, error: unknown) {
    const { circuit, ending, outcome, tries } = result;
    const { span } = this.open;
    if (!span.isRecording()) return;
    span.setAttributes({
      'rollcall.call.outcome': outcome,
      'rollcall.call.tries': tries,
      'rollcall.circuit.name': circuit,
      'rollcall.circuit.outcome': circuit && (outcome === 'circuitOpen' ? 'open' : ending),
    });
    if (outcome === '5xx' || (ending !== 'success' && ending !== 'cancelled')) markFailed(this.open, error, outcome);
    span.end();
  }
}

export class TryTrace {
  constructor(
    readonly open: OpenSpan,
    private readonly isHttp: boolean,
  ) {}

  /** The headers to send. `url` has no query, which may hold a token. */
  stamp<Headers extends object>(headers: Headers, origin: string, path: string): Headers {
    const { span, context } = this.open;
    if (span.isRecording()) {
      const url = new URL(origin);
      span.setAttributes({
        'url.full': origin + withoutPathParameters(path),
        'server.address': withoutBrackets(url.hostname),
        'server.port': portOf(url),
      });
    }
    return withTraceHeaders(headers, context);
  }

  replied(status: number): void {
    if (this.isHttp) this.open.span.setAttribute('http.response.status_code', status);
    if (status >= 400) markFailed(this.open, undefined, String(status));
  }

  failed(error: unknown): void {
    markFailed(this.open, error, '_OTHER');
    this.end();
  }

  /** Another try has answered first, or the caller has left. Neither is an error. */
  givenUp(): void {
    this.open.span.setAttribute('rollcall.try.given_up', true);
    this.end();
  }

  end(): void {
    this.open.span.end();
  }
}

/** Only a code is kept, as a message may quote a reply. */
function markFailed({ span }: OpenSpan, error: unknown, otherwise: string): void {
  // The system's own code says the most, and is the cause of ours and of fetch's.
  const code = codeOf((error as Error | undefined)?.cause);
  span.setAttribute('error.type', code ?? codeOf(error) ?? otherwise).setStatus({ code: SpanStatusCode.ERROR });
}
