import { type Logger, quote, RollcallError } from '@rollcall/core';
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
      await this.#runAll('pre', context);
      await this.#runAll('route', context);
    } catch (error) {
      await this.#fail(context, error);
    }
    try {
      await this.#runAll('post', context);
    } catch (error) {
      await this.#fail(context, error);
    }
  }

  async #runAll(type: FilterType, context: RequestContext): Promise<void> {
    for (const filter of this.#filters[type]) {
      if (type === 'route' && (context.response || context.passage.nextTarget !== undefined)) return;
      // Most filters are synchronous, and an await for each would cost more than they do.
      const applies = filter.shouldFilter?.(context) ?? true;
      if (!(typeof applies === 'object' ? await applies : applies)) continue;
      const running = filter.run(context);
      if (running) await running;
      // A filter in plain JavaScript may leave them out.
      if (context.response) (context.response as Partial<GatewayResponse>).headers ??= {};
    }
  }

  async #fail(context: RequestContext, error: unknown): Promise<void> {
    context.response = undefined;
    context.error = error;
    try {
      await this.#runAll('error', context);
    } catch (err) {
      this.#logger.error({ err }, 'An error filter failed');
    }
  }
}
