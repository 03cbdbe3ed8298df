import { codeOf, messageOf, quote } from '@rollcall/core/errors';
import { type Args, checkedHeaderName } from '../args';
import type { BuildContext, RouteFilter, StepFactory } from '../step';
import { headerText } from '../templates';

const FALLBACK_HEADERS = {
  executionExceptionTypeHeaderName: 'Execution-Exception-Type',
  executionExceptionMessageHeaderName: 'Execution-Exception-Message',
  rootCauseExceptionTypeHeaderName: 'Root-Cause-Exception-Type',
  rootCauseExceptionMessageHeaderName: 'Root-Cause-Exception-Message',
};
const MAX_CAUSES = 10;

/** Spring uses only the path of a fallback, whatever stands before it. */
function fallbackPathOf(args: Args): string | undefined {
  const uri = args.optional('fallbackUri');
  if (!uri || /^(forward:)?\/(?!\/)/.test(uri)) return uri?.replace(/^forward:/, '') || undefined;
  const path = /^(?:forward:\/*|(?:https?|lb):\/\/[^/]*\/)(.*)$/s.exec(uri)?.[1];
  const meaning = path === undefined ? 'ignored' : `taken for ${quote(`forward:/${path}`)}`;
  args.slips.push(`the fallback ${quote(uri)} is ${meaning}; write it as forward:/path`);
  return path === undefined ? undefined : `/${path}`;
}

function circuitOf(args: Args, { routeId }: BuildContext): RouteFilter {
  const circuit = {
    name: args.optional('name') ?? routeId,
    failureStatuses: args.statuses('statusCodes'),
    fallbackPath: fallbackPathOf(args),
    resumesWithoutError: args.boolean('resumeWithoutError', false),
  };
  return { circuit };
}

function rootCauseOf(error: unknown): unknown {
  let root = error;
  for (let depth = 0; depth < MAX_CAUSES && (root as Error | undefined)?.cause; depth++) root = (root as Error).cause;
  return root;
}

/** The filters that put a call under a circuit, and that tell its fallback why it failed. */
export const CIRCUIT_FILTERS: Readonly<Record<string, StepFactory<RouteFilter>>> = {
  CircuitBreaker: {
    fields: ['name', 'fallbackUri', 'statusCodes', 'resumeWithoutError'],
    aliases: { id: 'name', fallbackPath: 'fallbackUri' },
    create: circuitOf,
  },
  Hystrix: { fields: ['name', 'fallbackUri'], create: circuitOf },

  FallbackHeaders: {
    fields: Object.keys(FALLBACK_HEADERS),
    create(args) {
      const names = Object.entries(FALLBACK_HEADERS).map(([field, name]) =>
        checkedHeaderName(args.optional(field) ?? name),
      );
      return {
        before({ request, routing: { fault } }) {
          if (fault === undefined) return;
          const values = [fault, rootCauseOf(fault)].flatMap((error) => [codeOf(error) ?? 'Error', messageOf(error)]);
          for (const [index, name] of names.entries()) request.headers[name] = headerText(values[index] ?? '');
        },
      };
    },
  },
};
