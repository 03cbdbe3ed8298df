import { bodyTooLarge, GatewayError } from '../../problem';
import { type Args, invalid, missing } from './args';
import type { BuildContext, RouteFilter, StepFactory } from './step';
import { fillHeader } from './templates';

const SERIES: Record<string, number> = { SUCCESSFUL: 200, REDIRECTION: 300, CLIENT_ERROR: 400, SERVER_ERROR: 500 };
const SIZE = { type: 'size', min: 1, max: Number.MAX_SAFE_INTEGER } as const;
const DURATION = { type: 'duration' } as const;
const COUNT = { type: 'integer' } as const;

function circuitOf(args: Args, { routeId }: BuildContext): RouteFilter {
  const uri = args.optional('fallbackUri');
  if (uri && !uri.startsWith('forward:/')) invalid('fallbackUri', uri, 'forward:/path');
  const circuit = {
    name: args.optional('name') ?? routeId,
    failureStatuses: args.statuses('statusCodes'),
    fallbackPath: uri?.slice('forward:'.length),
    resumesWithoutError: args.boolean('resumeWithoutError', false),
  };
  return { policy: { circuit } };
}

function seriesStatuses(name: string): number[] {
  const first =
    SERIES[name.toUpperCase().replaceAll('-', '_')] ??
    invalid('series', name, `one of ${Object.keys(SERIES).join(', ')}`);
  return Array.from({ length: 100 }, (_, offset) => first + offset);
}

/** The filters that answer, refuse or repeat. */
export const FLOW_FILTERS: Readonly<Record<string, StepFactory<RouteFilter>>> = {
  SetStatus: {
    fields: ['status'],
    create(args) {
      const status = args.statuses('status')[0] ?? missing('status');
      return {
        isGuard: true,
        after({ response }) {
          if (response) response.status = status;
        },
      };
    },
  },

  RedirectTo: {
    fields: ['status', 'url', 'includeRequestParams'],
    create(args) {
      const status = args.statuses('status')[0] ?? missing('status');
      if (status < 300 || status > 399) invalid('status', String(status), 'a 3xx');
      const url = args.text('url');
      const includesQuery = args.boolean('includeRequestParams', false);
      return {
        isGuard: true,
        before(context) {
          const query = includesQuery ? context.request.query.slice(1) : '';
          const location = fillHeader(url, context) + (query && `${url.includes('?') ? '&' : '?'}${query}`);
          context.response = { status, headers: { location } };
        },
      };
    },
  },

  RequestSize: {
    fields: ['maxSize'],
    create(args) {
      const maxBodyBytes = args.number('maxSize', SIZE) ?? 5_000_000;
      return {
        isGuard: true,
        // A body in chunks has no length to check, so it is counted on its way through.
        policy: { maxBodyBytes },
        before({ incoming }) {
          if (Number(incoming.headers['content-length']) > maxBodyBytes) throw bodyTooLarge(maxBodyBytes);
        },
      };
    },
  },

  RequestHeaderSize: {
    fields: ['maxSize', 'errorHeaderName'],
    create(args) {
      const maxBytes = args.number('maxSize', SIZE) ?? 16_000;
      const message = `A header is larger than ${maxBytes} bytes.`;
      const headers = { [(args.optional('errorHeaderName') ?? 'errorMessage').toLowerCase()]: message };
      return {
        isGuard: true,
        before({ incoming }) {
          const isTooLarge = Object.entries(incoming.headersDistinct).some(
            ([name, values = []]) => (name + values.join('')).length > maxBytes,
          );
          if (isTooLarge) throw new GatewayError(431, message, { headers });
        },
      };
    },
  },

  Retry: {
    // prettier-ignore
    fields: [
      'retries', 'statuses', 'methods', 'backoff.firstBackoff', 'backoff.maxBackoff', 'backoff.factor',
      'backoff.basedOnPreviousValue', 'jitter.randomFactor', 'timeout', 'series', 'exceptions',
    ],
    create(args) {
      const retry = {
        sameServer: 0,
        nextServer: args.number('retries', { ...COUNT, max: 100 }) ?? 3,
        statuses: [...args.statuses('statuses'), ...(args.list('series') ?? ['SERVER_ERROR']).flatMap(seriesStatuses)],
        backoffMs: args.number('backoff.firstBackoff', DURATION),
        maxBackoffMs: args.number('backoff.maxBackoff', DURATION),
        backoffFactor: args.number('backoff.factor', { type: 'number', min: 1 }),
      };
      const retryMethods = (args.list('methods') ?? ['GET']).map((method) => method.toUpperCase());
      const timeoutMs = args.number('timeout', { ...DURATION, min: 1 });
      return { policy: { retry, retryMethods, ...(timeoutMs && { timeoutMs }) } };
    },
  },

  CircuitBreaker: { fields: ['name', 'fallbackUri', 'statusCodes', 'resumeWithoutError'], create: circuitOf },
  Hystrix: { fields: ['name', 'fallbackUri'], create: circuitOf },

  RequestRateLimiter: {
    // prettier-ignore
    fields: [
      'redis-rate-limiter.replenishRate', 'redis-rate-limiter.burstCapacity', 'redis-rate-limiter.requestedTokens',
      'key-resolver', 'statusCode', 'denyEmptyKey', 'emptyKeyStatus', 'rate-limiter',
    ],
    create(args, { routeId, limiter }) {
      const bucket = {
        perSecond:
          args.number('redis-rate-limiter.replenishRate', { ...COUNT, min: 1 }) ??
          missing('redis-rate-limiter.replenishRate'),
        burst: args.number('redis-rate-limiter.burstCapacity', COUNT) ?? 1,
        cost: args.number('redis-rate-limiter.requestedTokens', { ...COUNT, min: 1 }) ?? 1,
      };
      const keyOf = limiter.keyResolver(
        (args.optional('key-resolver') ?? limiter.defaultResolver).replace(/^#\{\s*@(\w+)\s*\}$/, '$1'),
      );
      const bean = args.optional('rate-limiter');
      if (bean && !/^#\{\s*@redisRateLimiter\s*\}$/.test(bean)) invalid('rate-limiter', bean, '#{@redisRateLimiter}');
      const [status] = args.statuses('statusCode');
      const [emptyKeyStatus = 403] = args.statuses('emptyKeyStatus');
      const deniesEmptyKey = args.boolean('denyEmptyKey', true);
      return {
        isGuard: true,
        async before(context) {
          const key = await keyOf(context);
          if (key) await limiter.charge(context, `route ${routeId}`, key, bucket, status);
          else if (deniesEmptyKey)
            throw new GatewayError(emptyKeyStatus, 'The request has nothing to be rate-limited by.');
        },
      };
    },
  },
};
