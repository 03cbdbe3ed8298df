import { type Logger, RollcallError } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import type { RequestContext } from '../request/context';
import { type Filter, FILTER_TYPES, type FilterType } from '../request/filter';
import type { GatewayResponse } from '../request/messages';

type Done = (context: RequestContext) => void;

/** Zuul's flow: pre, route, post. A throw in pre or route runs error and then post; a throw in post runs error. */
export class FilterChain {
  /** Pre, route and post, one after the other. */
  readonly #flow: Filter[];
  readonly #routeStart: number;
  readonly #postStart: number;
  readonly #errorFilters: Filter[];
  readonly #logger: Logger;

  constructor(filters: readonly Filter[], logger: Logger) {
    const broken = filters.find((filter) => !FILTER_TYPES.includes(filter.type) || typeof filter.run !== 'function');
    if (broken) {
      const needs = `a run function and one of the types ${FILTER_TYPES.join(', ')}`;
      throw new RollcallError('INVALID_OPTION', `The filter ${quote(broken.name)} needs ${needs}.`);
    }
    const sorted = filters.toSorted((a, b) => (a.order ?? 0) - (b.order ?? 0));
    const ofType = (type: FilterType): Filter[] => sorted.filter((filter) => filter.type === type);
    this.#flow = [...ofType('pre'), ...ofType('route'), ...ofType('post')];
    this.#routeStart = ofType('pre').length;
    this.#postStart = this.#routeStart + ofType('route').length;
    this.#errorFilters = ofType('error');
    this.#logger = logger;
  }

  /** Waits only for a filter that gives a promise. Most are synchronous, and an await would cost more than they do. */
  run(context: RequestContext, done: Done, first = 0): void {
    let index = first;
    try {
      for (; index < this.#flow.length; index++) {
        completeResponse(context);
        const isRouting = index >= this.#routeStart && index < this.#postStart;
        if (isRouting && (context.response || context.routing.appTarget !== undefined)) continue;
        const running = start(this.#flow[index], context);
        if (!running) continue;
        Promise.resolve(running).then(
          this.run.bind(this, context, done, index + 1),
          this.#fail.bind(this, context, done, index),
        );
        return;
      }
      completeResponse(context);
    } catch (error) {
      void this.#fail(context, done, index, error);
      return;
    }
    done(context);
  }

  async #fail(context: RequestContext, done: Done, index: number, error: unknown): Promise<void> {
    context.response = undefined;
    context.error = error;
    try {
      for (const filter of this.#errorFilters) {
        await start(filter, context);
        completeResponse(context);
      }
    } catch (err) {
      this.#logger.error({ err }, 'An error filter failed');
    }
    if (index < this.#postStart) this.run(context, done, this.#postStart);
    else done(context);
  }
}

function start(filter: Filter | undefined, context: RequestContext): unknown {
  if (!filter) return undefined;
  const applies = filter.shouldFilter?.(context) ?? true;
  if (typeof applies === 'object') return applies.then((answer) => (answer ? filter.run(context) : undefined));
  return applies && filter.run(context);
}

/** A filter in plain JavaScript may leave the headers out. */
function completeResponse({ response }: RequestContext): void {
  if (response) (response as Partial<GatewayResponse>).headers ??= {};
}
