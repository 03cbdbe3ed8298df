import { requireRange } from '@rollcall/core/options';
import type { Filter } from '../filter';
import type { RateLimiter } from '../limits/rate-limiter';
import { compileScope, type PathScope } from '../paths/path-scope';

export interface RateLimitOptions extends PathScope {
  /** `address`, `user`, `header:<name>` or a key resolver's name. A request without one goes by its address. Default `address`. */
  by?: string;
  /** The steady rate that each caller may keep up. */
  perSecond: number;
  /** Default: a second's worth. */
  burst?: number;
}

export function rateLimit(options: RateLimitOptions, limiter: RateLimiter): Filter {
  const { by = 'address', perSecond, burst = Math.ceil(perSecond) } = options;
  requireRange({ perSecond }, 1e-6);
  requireRange({ burst }, 1);
  const covers = compileScope(options);
  const [keyOf, addressOf] = [limiter.keyResolver(by), limiter.keyResolver('address')];
  // By what it says and not by its place in a list, so that gateways agree and a reload keeps the buckets.
  const name = JSON.stringify([options.paths, options.except, by, perSecond, burst]);
  return {
    name: 'rate-limit',
    type: 'pre',
    // By address it comes before the guards, and so also slows the guessing of keys.
    order: by === 'address' ? -600 : -400,
    shouldFilter: ({ path, response }) => !response && covers(path),
    async run(context) {
      const key = await keyOf(context);
      await limiter.charge(context, name, key ? `key ${key}` : `address ${(await addressOf(context)) ?? ''}`, {
        perSecond,
        burst,
        cost: 1,
      });
    },
  };
}
