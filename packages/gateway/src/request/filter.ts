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
}

export interface FilterListing {
  name: string;
  type: FilterType;
  order: number;
  isDisabled: boolean;
}
