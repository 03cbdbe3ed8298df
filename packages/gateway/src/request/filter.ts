import type { RequestContext } from './context';

export const FILTER_TYPES = ['pre', 'route', 'post', 'error'] as const;

export type FilterType = (typeof FILTER_TYPES)[number];

export interface Filter {
  readonly name: string;
  readonly type: FilterType;
  /** Lower runs first. Default 0. */
  readonly order?: number;
  /** True for a pre filter that checks who is calling, so that the gateway counts as guarded. Default false. */
  readonly isGuard?: boolean;
  /** Default: always. */
  shouldFilter?(context: RequestContext): boolean | Promise<boolean>;
  run(context: RequestContext): void | Promise<void>;
  /** @internal Stands in for `run` on a request that is made up. It changes nothing else, and dials nothing. */
  rehearse?(context: RequestContext): void | Promise<void>;
}

/** For a filter that looks at nothing but the request, and changes nothing else. */
export function rehearsable<const Plain extends Omit<Filter, 'name'>>(filter: Plain): Plain {
  return { ...filter, rehearse: (context: RequestContext) => filter.run(context) };
}

/** For the rehearsal of a filter that would answer by itself. */
export function pretendToAnswer(context: RequestContext): void {
  context.response = { status: 200, headers: {} };
}

export interface FilterListing {
  name: string;
  type: FilterType;
  order: number;
  isDisabled: boolean;
}
