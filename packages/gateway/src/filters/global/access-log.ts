import type { Setback } from '@rollcall/call';
import type { Logger } from '@rollcall/core';
import { codeOf, messageOf } from '@rollcall/core/errors';
import type { Filter } from '../../request/filter';
import { isGatewayError, isUpstreamFault, problemOf } from '../../request/problem';
import { traceIdOf } from '../../request/request-trace';
import { observer } from './observe';

/** A pipe writes only a short line in one piece, so with longer texts two workers' lines could be mixed. */
const MAX_TEXT = 1_024;
const MAX_NAME = 128;

const SETBACKS: Record<Exclude<Setback['cause'], number>, string> = {
  unsent: 'no connection',
  stale: 'an idle connection was closed',
  broken: 'no reply',
  cut: 'the reply broke off',
  declined: 'it hung up during the upload',
  callers: 'the request or its reply was not valid',
  rescue: 'it had stalled',
  hedge: 'it was slow, and the request was hedged',
};

/** The query is left out, as it may hold a token. `isLevelEnabled` is pino's, whose level may change at any time. */
export function accessLog(
  logger: Logger & { isLevelEnabled?(level: string): boolean },
  requestIdHeader: string,
): Filter {
  const filter = observer('access-log', (context, status, durationMs) => {
    const { incoming, caller, path, routing, route, clientAddress, user, responseHeaders, error } = context;
    const call = context.forwarded?.summary;
    const failure = error ?? routing.fault;
    // A fallback may also stand in for a status of the service's own, which has no code.
    const code = error !== undefined || isUpstreamFault(failure) ? problemOf(failure).code : undefined;
    const fields = {
      method: incoming.method,
      // Such a target may hold a password, or a token in its fragment.
      path: code === 'INVALID_TARGET' ? undefined : shortened(routing.basePath + path.withoutParameters, MAX_TEXT),
      route: route?.id,
      status,
      grpcStatus: caller.grpcStatus,
      stalled: caller.hasStalled || undefined,
      durationMs: Math.round(durationMs * 10) / 10,
      client: clientAddress,
      user: user?.name,
      instance: shortened(call?.server?.id, MAX_NAME),
      version: shortened(call?.server?.metadata.version, MAX_NAME),
      tries: call?.server && call.tries,
      retried: call?.setbacks?.map(describe),
      code,
      reason: failure === undefined ? undefined : shortened(reasonOf(failure), MAX_TEXT),
      requestId: responseHeaders[requestIdHeader],
      traceId: traceIdOf(context),
    };
    logger.info(fields, 'Request');
  });
  return { ...filter, shouldFilter: () => logger.isLevelEnabled?.('info') ?? true };
}

function reasonOf(failure: unknown): string {
  return messageOf(isGatewayError(failure) ? (failure.cause ?? failure) : failure);
}

function describe({ server, cause, error }: Setback): { instance: string | undefined; reason: string } {
  const words = typeof cause === 'number' ? `it answered ${cause}` : SETBACKS[cause];
  // The system's own code says the most, and is the cause of ours.
  const code = codeOf((error as Error | undefined)?.cause) ?? codeOf(error);
  return { instance: shortened(server.id, MAX_NAME), reason: code ? `${words} (${code})` : words };
}

function shortened(text: string | undefined, maxLength: number): string | undefined {
  return text !== undefined && text.length > maxLength ? `${text.slice(0, maxLength)}…` : text;
}
