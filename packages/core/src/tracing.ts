import {
  type Context,
  context,
  createContextKey,
  isSpanContextValid,
  propagation,
  ProxyTracer,
  ROOT_CONTEXT,
  type Span,
  type SpanOptions,
  trace,
  TraceFlags,
} from '@opentelemetry/api';

/** The key is the SDK's, and is the same in every copy of it. */
const SUPPRESSED = ROOT_CONTEXT.setValue(createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING'), true);
/** A header that describes the span of another, and so goes when that one is replaced. */
const DEPENDENTS = Object.entries({ traceparent: 'tracestate', 'x-b3-spanid': 'x-b3-parentspanid' });

export interface OpenSpan {
  readonly span: Span;
  /** For its children. */
  readonly context: Context;
}

/** Whether an SDK is there. It may come at any time, and through another copy of the API. */
export function isTracing(): boolean {
  return !(trace.getTracer('rollcall') instanceof ProxyTracer);
}

/** Undefined where tracing is suppressed. A span that is not sampled is still given, as its ids must be passed on. */
export function openSpan(name: string, options: SpanOptions, parent: Context): OpenSpan | undefined {
  const span = trace.getTracer('rollcall').startSpan(name, options, parent);
  return isSpanContextValid(span.spanContext()) ? { span, context: trace.setSpan(parent, span) } : undefined;
}

/** The span that this code runs in. One that has ended is a leftover, such as that in which a server began to listen. */
export function runningSpan(): OpenSpan | undefined {
  const active = context.active();
  const span = trace.getSpan(active);
  const isOver = span && !span.isRecording() && isSampledHere(span);
  return span && !isOver ? { span, context: active } : undefined;
}

function isSampledHere(span: Span): boolean {
  const { traceFlags, isRemote = false } = span.spanContext();
  return !isRemote && (traceFlags & TraceFlags.SAMPLED) !== 0;
}

/** The trace that a request's headers name, if any. */
export function contextIn(headers: object | undefined): Context {
  return propagation.extract(trace.deleteSpan(context.active()), headers ?? {});
}

/** A copy of the headers, which have lower-case names, with those of this span in place of any earlier one's. */
export function withTraceHeaders<Headers extends object>(headers: Headers, of: Context): Headers {
  const own: Record<string, string> = {};
  propagation.inject(of, own, { set: (_carrier, name, value) => (own[name.toLowerCase()] = value) });
  const all = { ...headers, ...own };
  for (const [name, dependent] of DEPENDENTS)
    if (name in own && dependent in headers && !(dependent in own)) Reflect.deleteProperty(all, dependent);
  return all;
}

/** Keeps an HTTP library's instrumentation from making a span of this request, or adding a second `traceparent`. */
export function untraced<Result>(work: () => Result): Result {
  return context.with(SUPPRESSED, work);
}

export function runInSpan<Result>(open: OpenSpan | undefined, work: () => Result): Result {
  return open ? context.with(open.context, work) : work();
}
