import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { compileScope, PATH_SCOPE_OPTIONS } from '@rollcall/identity/paths';
import type { RateLimiter } from '../../limits/rate-limiter';
import type { Filter } from '../../request/filter';

export const RATE_LIMIT_OPTIONS = {
  /** `address`, `user`, `header:<name>` or a key resolver's name. A request without one goes by its address. */
  by: option.text({ default: 'address' }),
  /** The steady rate that each caller may keep up. */
  perSecond: option.number({ required: true, min: 1e-6 }),
  /** Default: a second's worth. */
  burst: option.integer({ min: 1 }),
  ...PATH_SCOPE_OPTIONS,
};

export interface RateLimitOptions extends OptionsOf<typeof RATE_LIMIT_OPTIONS> {}

export function rateLimit(options: RateLimitOptions, limiter: RateLimiter): Filter {
  const { by, perSecond, burst = Math.ceil(perSecond) } = resolveOptions('A rate limit', RATE_LIMIT_OPTIONS, options);
  const covers = compileScope(options);
  const [keyOf, addressOf] = [limiter.keyResolver(by), limiter.keyResolver('address')];
  // A limit is named by its options and not by its place in the list, so gateways agree and a reload keeps the buckets.
  const name = JSON.stringify([options.paths, options.except, by, perSecond, burst]);
  const bucket = { perSecond, burst, cost: 1 };
  return {
    name: 'rate-limit',
    type: 'pre',
    // By address it comes before the guards, and so also slows the guessing of keys.
    order: by === 'address' ? -600 : -400,
    shouldFilter: ({ path, response }) => !response && covers(path),
    async run(context) {
      const key = await keyOf(context);
      await limiter.charge(context, name, key ? `key ${key}` : `address ${(await addressOf(context)) ?? ''}`, bucket);
    },
  };
}
