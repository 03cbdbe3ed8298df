import {
  type Context,
  createContextKey,
  type TextMapGetter,
  type TextMapPropagator,
  type TextMapSetter,
} from '@opentelemetry/api';
import { W3CBaggagePropagator, W3CTraceContextPropagator } from '@opentelemetry/core';
import { B3InjectEncoding, B3Propagator } from '@opentelemetry/propagator-b3';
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

  constructor(private readonly produced: readonly Format[] = ['w3c', 'baggage']) {}

  extract(context: Context, carrier: unknown, getter: TextMapGetter): Context {
    const sent = MARKS.flatMap(([format, header]) => (getter.get(carrier, header) === undefined ? [] : format));
    return Object.values(this.#byFormat)
      .reduce((found, each) => each.extract(found, carrier, getter), context)
      .setValue(CALLERS_FORMATS, sent);
  }

  inject(context: Context, carrier: unknown, setter: TextMapSetter): void {
    const sent = (context.getValue(CALLERS_FORMATS) ?? []) as Format[];
    for (const format of new Set([...this.produced, ...sent])) this.#byFormat[format].inject(context, carrier, setter);
  }

  fields(): string[] {
    return Object.values(this.#byFormat).flatMap((each) => each.fields());
  }
}
