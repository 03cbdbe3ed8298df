import { type Answer, giveAnswer } from '../../request/answer';
import type { Filter } from '../../request/filter';
import { isUpstreamFault } from '../../request/problem';

/** Answers for a service that cannot. `fallbacks` go by lower-case service name or route id; `default` serves the rest. */
export function serviceFallback(fallbacks: ReadonlyMap<string, Answer>): Filter {
  return {
    name: 'service-fallback',
    type: 'error',
    order: -1,
    shouldFilter: ({ error, response }) => !response && isUpstreamFault(error),
    async run(context) {
      const { target, id = '' } = context.route ?? {};
      const names = [target?.kind === 'service' ? target.service : '', id.toLowerCase(), 'default'];
      const answer = names.map((name) => fallbacks.get(name)).find(Boolean);
      if (answer) context.response = await giveAnswer(answer, context);
    },
  };
}
