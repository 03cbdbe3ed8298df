import { orUndefined } from '@rollcall/core/errors';
import type { RequestPath } from '@rollcall/identity/paths';
import type { CompiledRoute, Predicate } from '../filters/step';
import type { RequestContext } from '../request/context';
import { predicateInWords } from './shown-routes';

/** A file may have thousands of routes that differ only by their host. */
const MAX_MISSES = 20;

/** A rehearsal always draws the same lot, so a `Weight` gives the first route of its group. */
export const FIRST_LOT = (): number => 0;

export interface NearMiss {
  id: string;
  /** The predicates that do not hold. */
  fails: string[];
}

/** The routes before the one that was `taken` whose paths fit the request. */
export function nearMisses(
  routes: readonly CompiledRoute[],
  taken: CompiledRoute | undefined,
  context: RequestContext,
  { segments }: RequestPath,
): NearMiss[] {
  const holds = (predicate: Predicate): boolean =>
    orUndefined(() => predicate.test({ context, segments, draw: FIRST_LOT, variables: {} })) ?? false;
  return routes
    .slice(0, taken && routes.indexOf(taken))
    .filter(({ predicates }) => predicates.every((predicate) => !predicate.pathPatterns || holds(predicate)))
    .slice(0, MAX_MISSES)
    .map(({ id, predicates, definition }) => ({
      id,
      fails: predicates.flatMap((predicate, index) => {
        const step = definition.predicates?.[index];
        return step === undefined || holds(predicate) ? [] : predicateInWords(step);
      }),
    }));
}
