import { bodyTooLarge, refusal } from '../../request/problem';
import { byNameOnly, invalid, missing } from '../args';
import type { RouteFilter, StepFactory } from '../step';
import { fillHeader } from '../templates';

const SERIES: Record<string, number> = { SUCCESSFUL: 200, REDIRECTION: 300, CLIENT_ERROR: 400, SERVER_ERROR: 500 };
const SIZE = { type: 'size', min: 1, max: Number.MAX_SAFE_INTEGER } as const;
const DURATION = { type: 'duration' } as const;
const COUNT = { type: 'integer' } as const;

const IDLE: StepFactory<RouteFilter> = { create: () => ({}) };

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
    aliases: { statusCode: 'status', ...byNameOnly('originalStatusHeaderName') },
    create(args) {
      const status = args.statuses('status')[0] ?? missing('status');
      const header = args.optional('originalStatusHeaderName') && args.headerName('originalStatusHeaderName');
      return {
        isGuard: true,
        after({ response }) {
          if (response && header) response.headers[header] = String(response.status);
          if (response) response.status = status;
        },
      };
    },
  },

  RedirectTo: {
    fields: ['status', 'url', 'includeRequestParams'],
    aliases: { uri: 'url' },
    create(args) {
      const status = args.statuses('status')[0] ?? missing('status');
      if (status < 300 || status > 399) invalid('status', String(status), 'a 3xx');
      const url = args.text('url');
      const includesQuery = args.boolean('includeRequestParams', false);
      return {
        isGuard: true,
        isRehearsable: true,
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
        isRehearsable: true,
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
        isRehearsable: true,
        before({ incoming }) {
          const isTooLarge = Object.entries(incoming.headersDistinct).some(
            ([name, values = []]) => (name + values.join('')).length > maxBytes,
          );
          if (isTooLarge) throw refusal('HEADER_OVER_ROUTE_LIMIT', message, { headers });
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
    // The servlet flavour's. A body is kept for a retry in any case.
    aliases: byNameOnly('cacheBody'),
    create(args) {
      const retry = {
        sameServer: 0,
        nextServer: args.number('retries', { ...COUNT, max: 100 }) ?? 3,
        statuses: [...args.statuses('statuses'), ...(args.list('series') ?? ['SERVER_ERROR']).flatMap(seriesStatuses)],
        backoffMs: args.number('backoff.firstBackoff', DURATION),
        maxBackoffMs: args.number('backoff.maxBackoff', DURATION),
        backoffFactor: args.number('backoff.factor', { type: 'number', min: 1 }),
      };
      const methods = (args.list('methods') ?? ['GET']).map((method) => method.toUpperCase());
      const timeoutMs = args.number('timeout', { ...DURATION, min: 1 });
      return { policy: { retryFilter: { methods, retry }, ...(timeoutMs && { timeoutMs }) } };
    },
  },

  TokenRelay: {
    fields: ['clientRegistrationId'],
    create(args, { tokenSources: { hasAny, clients } }) {
      const client = args.optional('clientRegistrationId');
      if (!hasAny) throw new Error('there is no token to pass on; set up sign-in, or rollcall.gateway.jwt');
      if (client && String(clients) !== client)
        throw new Error(
          "it can only pass on the caller's own token, and fetches none for another client; give it no argument",
        );
      return {
        isRehearsable: true,
        before({ identity, request }) {
          if (identity?.token) request.headers.authorization = `Bearer ${identity.token}`;
        },
      };
    },
  },

  // A session is saved as it changes, and a body is kept for a retry or a fallback without being asked.
  SaveSession: IDLE,
  CacheRequestBody: { ...IDLE, fields: ['bodyClass'] },
};
