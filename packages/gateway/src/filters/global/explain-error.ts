import type { Logger } from '@rollcall/core';
import { codeOf, messageOf } from '@rollcall/core/errors';
import type { Filter } from '../../request/filter';
import { isGatewayError, problemResponse } from '../../request/problem';

/** At Zuul's order for the same step. An earlier error filter may answer in its place. */
export function explainError(logger: Logger): Filter {
  return {
    name: 'explain-error',
    type: 'error',
    order: 0,
    shouldFilter: ({ response }) => !response,
    run(context) {
      const { error, route, caller } = context;
      const { status } = (context.response = problemResponse(error));
      if (caller.hasLeft) return;
      if (status === 500) logger.error({ err: error, route: route?.id }, 'A filter failed');
      // Most 503s are decided here in microseconds, so a line for each would flood the log.
      const cause = isGatewayError(error) ? error.cause : undefined;
      if (status === 502 || status === 504 || (status === 503 && cause)) {
        logger.warn({ code: codeOf(error), route: route?.id, reason: cause && messageOf(cause) }, messageOf(error));
      }
    },
  };
}
