import {
  type Context,
  createContextKey,
  type TextMapGetter,
  type TextMapPropagator,
  type TextMapSetter,
  trace,
  TraceFlags,
} from '@opentelemetry/api';
import { W3CBaggagePropagator, W3CTraceContextPropagator } from '@opentelemetry/core';
import { B3InjectEncoding, B3Propagator } from '@opentelemetry/propagator-b3';
import { RandomIdGenerator, SamplingDecision, type TraceIdRatioBasedSampler } from '@opentelemetry/sdk-trace-base';
import type { Format } from './settings';

const CALLERS_FORMATS = createContextKey('rollcall caller formats');
/** The header by which each is known. */
const MARKS: [Format, string][] = [
  ['w3c', 'traceparent'],
  ['b3', 'b3'],
  ['b3multi', 'x-b3-traceid'],
];

/**
 * Reads every format. It writes those that are asked for, and also those that the caller has sent, whose headers would
 * otherwise reach the service with the caller's span in them.
 */
export class Propagator implements TextMapPropagator {
  /** The last one that finds a trace wins. */
  readonly #byFormat: Record<Format, TextMapPropagator> = {
    b3multi: new B3Propagator({ injectEncoding: B3InjectEncoding.MULTI_HEADER }),
    b3: new B3Propagator({ injectEncoding: B3InjectEncoding.SINGLE_HEADER }),
    w3c: new W3CTraceContextPropagator(),
    baggage: new W3CBaggagePropagator(),
  };

  readonly #ids = new RandomIdGenerator();

  constructor(
    private readonly sampler: TraceIdRatioBasedSampler,
    private readonly produced: readonly Format[] = ['w3c', 'baggage'],
  ) {}

  extract(context: Context, carrier: unknown, getter: TextMapGetter): Context {
    const sent = MARKS.flatMap(([format, header]) => (getter.get(carrier, header) === undefined ? [] : format));
    const found = Object.values(this.#byFormat)
      .reduce((sofar, each) => each.extract(sofar, carrier, getter), context)
      .setValue(CALLERS_FORMATS, sent);
    const read = (name: string): string | undefined => getter.get(carrier, name)?.toString();
    return sent.includes('w3c') ? found : this.#withB3Sampling(found, read);
  }

  /** B3 may give a decision and no ids, or ids and no decision. The library passes over the first, and takes the second for a no. */
  #withB3Sampling(context: Context, read: (name: string) => string | undefined): Context {
    const parts = read('b3')?.split('-') ?? [];
    const decision = parts[parts.length === 1 ? 0 : 2] ?? read('x-b3-sampled') ?? read('x-b3-flags');
    const parent = trace.getSpanContext(context);
    if (parent && decision === undefined) {
      const isSampled =
        this.sampler.shouldSample(context, parent.traceId).decision === SamplingDecision.RECORD_AND_SAMPLED;
      return trace.setSpanContext(context, { ...parent, traceFlags: isSampled ? TraceFlags.SAMPLED : TraceFlags.NONE });
    }
    if (parent || (decision !== '0' && decision !== 'false')) return context;
    const [traceId, spanId] = [this.#ids.generateTraceId(), this.#ids.generateSpanId()];
    return trace.setSpanContext(context, { traceId, spanId, traceFlags: TraceFlags.NONE, isRemote: true });
  }

  inject(context: Context, carrier: unknown, setter: TextMapSetter): void {
    const sent = (context.getValue(CALLERS_FORMATS) ?? []) as Format[];
    for (const format of new Set([...this.produced, ...sent])) this.#byFormat[format].inject(context, carrier, setter);
  }

  fields(): string[] {
    return Object.values(this.#byFormat).flatMap((each) => each.fields());
  }
}
