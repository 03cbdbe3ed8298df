import { compileRanges } from '@rollcall/core/addresses';
import { relaxed } from '@rollcall/core/settings';
import { Pattern } from '@rollcall/identity/paths';
import type { RateLimiter } from '../../limits/rate-limiter';
import type { RequestContext } from '../../request/context';
import { refusal } from '../../request/problem';
import { invalid, missing } from '../args';
import type { RouteFilter, StepFactory } from '../step';

const COUNT = { type: 'integer' } as const;
const POSITIVE = { type: 'integer', min: 1 } as const;

/** One part of a limit's key. Undefined if the limit does not apply to the request. */
type KeyPart = (context: RequestContext) => string | undefined | Promise<string | undefined>;

/** `origin`, or `origin=10.0.0.0/8` for a limit that applies only there. */
function keyPartOf(type: string, limiter: RateLimiter): KeyPart {
  const [kind = '', only] = type.split(/=(.*)/s).map((text) => text.trim());
  const unlessOther = (value: string): string | undefined =>
    only === undefined || only.toLowerCase() === value.toLowerCase() ? value : undefined;
  switch (relaxed(kind)) {
    case 'origin': {
      const [contains, keyOf] = [only ? compileRanges([only]) : () => true, limiter.keyResolver('address')];
      return (context) => (contains(context.clientAddress) ? keyOf(context) : undefined);
    }
    case 'user':
      return ({ user }) => unlessOther(user?.name ?? 'anonymous');
    case 'httpmethod':
      return ({ request }) => unlessOther(request.method);
    case 'httpheader':
      return ({ request }) => request.headers[only?.toLowerCase() ?? '']?.toString();
    case 'url':
      return ({ request, path }) =>
        only === undefined ? path.lenient.texts.join('/') : request.path.startsWith(only) ? only : undefined;
    case 'urlpattern': {
      const pattern = new Pattern(only ?? missing('a pattern after url_pattern='));
      return ({ path }) => (pattern.covers(path) ? pattern.source : undefined);
    }
    default:
      return invalid('a type', type, 'origin, user, url, url_pattern, httpmethod or http_header');
  }
}

export const LIMIT_FILTERS: Readonly<Record<string, StepFactory<RouteFilter>>> = {
  RequestRateLimiter: {
    // prettier-ignore
    fields: [
      'redis-rate-limiter.replenishRate', 'redis-rate-limiter.burstCapacity', 'redis-rate-limiter.requestedTokens',
      'key-resolver', 'statusCode', 'denyEmptyKey', 'emptyKeyStatus', 'rate-limiter',
    ],
    create(args, { routeId, limiter }) {
      const bucket = {
        perSecond:
          args.number('redis-rate-limiter.replenishRate', POSITIVE) ?? missing('redis-rate-limiter.replenishRate'),
        burst: args.number('redis-rate-limiter.burstCapacity', COUNT) ?? 1,
        cost: args.number('redis-rate-limiter.requestedTokens', POSITIVE) ?? 1,
      };
      const keyOf = limiter.keyResolver(
        (args.optional('key-resolver') ?? limiter.defaultResolver).replace(/^#\{\s*@(\w+)\s*\}$/, '$1'),
      );
      const bean = args.optional('rate-limiter');
      if (bean && !/^#\{\s*@redisRateLimiter\s*\}$/.test(bean)) invalid('rate-limiter', bean, '#{@redisRateLimiter}');
      const [status] = args.statuses('statusCode');
      const emptyKeyStatus = args.statuses('emptyKeyStatus').at(-1);
      const deniesEmptyKey = args.boolean('denyEmptyKey', true);
      return {
        isGuard: true,
        async before(context) {
          const key = await keyOf(context);
          if (key) await limiter.charge(context, `route ${routeId}`, key, bucket, status);
          else if (deniesEmptyKey)
            throw refusal('RATE_LIMIT_KEY_MISSING', 'The request has nothing to be rate-limited by.', {
              status: emptyKeyStatus,
            });
        },
      };
    },
  },

  // Ours, for a policy under zuul.ratelimit.
  LimitRequests: {
    fields: ['limit', 'interval', 'types'],
    create(args, { routeId, limiter }) {
      const burst = args.number('limit', POSITIVE) ?? missing('limit');
      const intervalMs = args.number('interval', { type: 'duration', min: 1 }) ?? missing('interval');
      const bucket = { perSecond: (1_000 * burst) / intervalMs, burst, cost: 1 };
      const parts = args.all('types').map((type) => keyPartOf(type, limiter));
      const name = JSON.stringify([routeId, bucket, args.all('types')]);
      return {
        isGuard: true,
        async before(context) {
          const key = await Promise.all(parts.map(async (part) => part(context)));
          if (!key.includes(undefined)) await limiter.charge(context, name, JSON.stringify(key), bucket);
        },
      };
    },
  },
};
