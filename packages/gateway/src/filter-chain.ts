import { type Logger, RollcallError } from '@rollcall/core';
import { quote } from '@rollcall/core/internal';
import type { GatewayResponse, RequestContext } from './context';
import { type Filter, FILTER_TYPES, type FilterType } from './filter';

/** Zuul's flow: pre, route, post. A throw in pre or route runs error and then post; a throw in post runs error. */
export class FilterChain {
  readonly #filters: Record<FilterType, Filter[]> = { pre: [], route: [], post: [], error: [] };
  readonly #logger: Logger;

  constructor(filters: readonly Filter[], logger: Logger) {
    this.#logger = logger;
    for (const filter of filters.toSorted((a, b) => (a.order ?? 0) - (b.order ?? 0))) {
      if (!FILTER_TYPES.includes(filter.type) || typeof filter.run !== 'function') {
        const needs = `a run function and one of the types ${FILTER_TYPES.join(', ')}`;
        throw new RollcallError('INVALID_OPTION', `The filter ${quote(filter.name)} needs ${needs}.`);
      }
      this.#filters[filter.type].push(filter);
    }
  }

  async run(context: RequestContext): Promise<void> {
    try {
      const pre = this.#runFrom(0, 'pre', context);
      if (pre) await pre;
      await this.#runFrom(0, 'route', context);
    } catch (error) {
      await this.#fail(context, error);
    }
    try {
      const post = this.#runFrom(0, 'post', context);
      if (post) await post;
    } catch (error) {
      await this.#fail(context, error);
    }
  }

  /** Gives a promise only once a filter does. Most are synchronous, and an await for each would cost more than they do. */
  #runFrom(first: number, type: FilterType, context: RequestContext): Promise<void> | undefined {
    const filters = this.#filters[type];
    for (let index = first; ; index++) {
      // A filter in plain JavaScript may leave them out.
      if (context.response) (context.response as Partial<GatewayResponse>).headers ??= {};
      const filter = filters[index];
      if (!filter || (type === 'route' && (context.response || context.passage.nextTarget !== undefined)))
        return undefined;
      const applies = filter.shouldFilter?.(context) ?? true;
      const running =
        typeof applies === 'object'
          ? applies.then((answer) => (answer ? filter.run(context) : undefined))
          : applies && filter.run(context);
      if (running) return Promise.resolve(running).then(this.#runFrom.bind(this, index + 1, type, context));
    }
  }

  async #fail(context: RequestContext, error: unknown): Promise<void> {
    context.response = undefined;
    context.error = error;
    try {
      await this.#runFrom(0, 'error', context);
    } catch (err) {
      this.#logger.error({ err }, 'An error filter failed');
    }
  }
}
