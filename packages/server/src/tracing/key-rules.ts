import { JAVA_PARTS } from '@rollcall/core/settings';

/** What becomes of Spring's keys for tracing that are not read. */
export const TRACING_KEYS = {
  owned: ['management.otlp.tracing', 'management.opentelemetry.tracing', 'management.tracing'],
  agreed: { 'spring.zipkin.enabled': 'false', 'spring.sleuth.enabled': 'false' },
  inert: {
    'spans are exported by OTLP alone; set management.otlp.tracing.endpoint to a collector that takes it': [
      'management.zipkin.tracing',
      'management.tracing.export.zipkin',
      'spring.zipkin',
    ],
    'baggage passes on as it came, and is copied to no span or log line': ['management.tracing.baggage'],
  },
  idle: {
    'every format of trace headers is read': ['management.tracing.propagation.consume'],
    [JAVA_PARTS]: [
      'management.tracing.brave',
      'management.otlp.tracing.connect-timeout',
      'management.opentelemetry.tracing.export.otlp.connect-timeout',
    ],
  },
};
