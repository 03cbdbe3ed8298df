import { SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { contextIn, isTracing, type OpenSpan, openSpan, runningSpan } from '@rollcall/core/tracing';
import type { RequestHeaders } from '@rollcall/wire/messages';
import type { RequestContext } from './context';

/** The span of a request at the gateway: that of an HTTP server's instrumentation if there is one, or else our own. */
export function traceRequest(context: RequestContext): OpenSpan | undefined {
  if (!isTracing()) return undefined;
  const { incoming, caller, path } = context;
  const running = runningSpan();
  if (running) return running;
  const { method = 'GET', httpVersion, httpVersionMajor, headers, socket } = incoming;
  const attributes = {
    'http.request.method': method,
    'url.scheme': 'encrypted' in socket ? 'https' : 'http',
    // The query and path parameters may hold a token.
    'url.path': path.withoutParameters,
    'network.protocol.version': httpVersionMajor === 2 ? '2' : httpVersion,
    'user_agent.original': headers['user-agent'],
  };
  const open = openSpan(method, { kind: SpanKind.SERVER, attributes }, contextIn(headers));
  if (!open?.span.isRecording()) return open;
  const { span } = open;
  context.onEnd(() => {
    const { route, clientAddress } = context;
    const { status, grpcStatus } = caller;
    if (route) span.updateName(`${method} ${route.id}`);
    span.setAttributes({
      'rollcall.route.id': route?.id,
      'client.address': clientAddress,
      'http.response.status_code': status,
      'rpc.grpc.status_code': grpcStatus,
    });
    if (status !== undefined && status >= 500)
      span.setAttribute('error.type', String(status)).setStatus({ code: SpanStatusCode.ERROR });
    span.end();
  });
  return open;
}

/** With no SDK, a request still belongs to the trace that its caller has named. */
export function traceIdOf({ trace, incoming }: RequestContext): string | undefined {
  return trace ? trace.span.spanContext().traceId : traceIdIn(incoming.headers);
}

function traceIdIn({ traceparent, b3, 'x-b3-traceid': b3TraceId }: RequestHeaders): string | undefined {
  if (traceparent !== undefined) return /^[\da-f]{2}-([\da-f]{32})-/.exec(String(traceparent))?.[1];
  const written = b3 ?? b3TraceId;
  return written && /^([\da-f]{16}){1,2}(?=-|$)/.exec(String(written))?.[0];
}
