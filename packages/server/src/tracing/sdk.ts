import { context, propagation, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { ExportResultCode } from '@opentelemetry/core';
import { OTLPTraceExporter as JsonExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { OTLPTraceExporter as ProtobufExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { defaultResource, detectResources, envDetector, resourceFromAttributes } from '@opentelemetry/resources';
import {
  BasicTracerProvider,
  BatchSpanProcessor,
  ParentBasedSampler,
  type SpanExporter,
  TraceIdRatioBasedSampler,
} from '@opentelemetry/sdk-trace-base';
import type { Logger } from '@rollcall/core';
import { OutageLog } from '@rollcall/core/logging';
import { Propagator } from './propagator';
import type { TracingOptions } from './settings';

/** Installs the SDK for the whole process. The result sends the spans that are left. */
export function installSdk(options: TracingOptions, hasModules: boolean, logger: Logger): () => Promise<void> {
  const { isJson, address, probability, followsCaller, produce, resource, batches, spanLimits } = options;
  const root = new TraceIdRatioBasedSampler(probability);
  const config = options.exporter as ConstructorParameters<typeof ProtobufExporter>[0];
  const exporter = isJson ? new JsonExporter(config) : new ProtobufExporter(config);
  const provider = new BasicTracerProvider({
    // No other detector is run, as those of the clouds call their metadata addresses.
    resource: defaultResource()
      .merge(resourceFromAttributes(resource))
      .merge(detectResources({ detectors: [envDetector] })),
    sampler: followsCaller ? new ParentBasedSampler({ root }) : root,
    spanLimits,
    // It sends one batch at a time, and drops what does not fit its queue.
    spanProcessors: [
      new BatchSpanProcessor(logged(exporter, new OutageLog(logger, `Exporting spans to ${address}`)), batches),
    ],
  });
  // It slows every promise and callback, and only a module's own code has a use for it.
  if (hasModules) context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  propagation.setGlobalPropagator(new Propagator(root, produce));
  trace.setGlobalTracerProvider(provider);
  return () => provider.shutdown();
}

function logged(exporter: SpanExporter, outage: OutageLog): SpanExporter {
  return {
    export(spans, done) {
      exporter.export(spans, (result) => {
        if (result.code === ExportResultCode.SUCCESS) outage.succeeded();
        else outage.failed(result.error);
        done(result);
      });
    },
    shutdown: () => exporter.shutdown(),
  };
}
