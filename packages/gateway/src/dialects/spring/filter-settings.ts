import type { SettingsReader, SettingsSchema, SettingValues } from '@rollcall/core';
import { listsByName } from '@rollcall/core/settings';
import { nameOf } from '../../filters/args';
import type { RouteDefinition, StepDefinition } from '../../request/route';
import { VERSION_SETTINGS } from './api-version';
import { withDefaults } from './route-definitions';

// prettier-ignore
export const FILTER_SETTINGS = {
  secureHeaders: { key: 'filter.secure-headers', type: 'map', about: 'Arguments for every `SecureHeaders`, such as `disable` or `referrer-policy`.' },
  hopByHop: { key: 'filter.remove-hop-by-hop.headers', type: 'list', about: 'Dropped both ways, as well as the headers that concern one connection.' },
  caches: { key: 'filter.local-response-cache.enabled', type: 'boolean', about: 'True caches the responses of every route. Default false.' },
  cachesAll: { key: 'global-filter.local-response-cache.enabled', type: 'boolean', about: 'False leaves that to the routes that have a `LocalResponseCache`.' },
  cacheLife: { key: 'filter.local-response-cache.time-to-live', type: 'duration', about: 'Default 5m.' },
  cacheSize: { key: 'filter.local-response-cache.size', type: 'size', max: Number.MAX_SAFE_INTEGER, about: 'For each filter, and for all other routes together. Default 16MB.' },
  denyEmptyKey: { key: 'filter.request-rate-limiter.deny-empty-key', type: 'text', about: 'For every `RequestRateLimiter`. Default true.' },
  emptyKeyStatus: { key: 'filter.request-rate-limiter.empty-key-status-code', type: 'text', about: 'The same. Default 403.' },
  keyResolver: { key: 'filter.request-rate-limiter.default-key-resolver', type: 'text', about: 'The same.' },
  originalStatus: { key: 'set-status.original-status-header-name', type: 'text', about: "Where `SetStatus` puts the service's own status." },
  addsForwarded: { key: 'forwarded.enabled', type: 'boolean', about: 'False sends no `Forwarded`.' },
  addsFor: { key: 'x-forwarded.for-enabled', type: 'boolean', about: 'False sends no `X-Forwarded-For`.' },
  addsHost: { key: 'x-forwarded.host-enabled', type: 'boolean', about: 'False sends no `X-Forwarded-Host`.' },
  addsPort: { key: 'x-forwarded.port-enabled', type: 'boolean', about: 'False sends no `X-Forwarded-Port`.' },
  addsProto: { key: 'x-forwarded.proto-enabled', type: 'boolean', about: 'False sends no `X-Forwarded-Proto`.' },
} as const satisfies SettingsSchema;

/** Spring sets some filters up for all routes at once. Here that becomes arguments and steps of each route. */
export function filterSettingsOf(
  settings: SettingsReader,
  values: SettingValues<typeof FILTER_SETTINGS>,
  defaultFilters: readonly StepDefinition[],
) {
  const { secureHeaders, hopByHop, caches, cachesAll = true, denyEmptyKey, emptyKeyStatus, keyResolver } = values;
  const cache = { timeToLive: values.cacheLife?.toString(), size: values.cacheSize?.toString() };
  const secure = Array.from(listsByName(secureHeaders), ([name, list]) => [name, list.join()] as const);
  const defaults = new Map<string, Record<string, string | undefined>>([
    ['SecureHeaders', Object.fromEntries(secure.filter(([name]) => name !== 'enabled'))],
    ['LocalResponseCache', cache],
    ['RequestRateLimiter', { denyEmptyKey, emptyKeyStatus, 'key-resolver': keyResolver }],
    ['SetStatus', { originalStatusHeaderName: values.originalStatus }],
    ['Version', settings.read(VERSION_SETTINGS)],
  ]);
  const forwarding = {
    forwarded: values.addsForwarded,
    'x-forwarded-for': values.addsFor,
    'x-forwarded-host': values.addsHost,
    'x-forwarded-port': values.addsPort,
    'x-forwarded-proto': values.addsProto,
  };
  const last = [
    ...Object.entries(forwarding).flatMap(([name, isSent]) => (isSent === false ? `RemoveRequestHeader=${name}` : [])),
    ...(hopByHop ? [{ name: 'DropHeaders', args: { names: hopByHop } }] : []),
  ];
  const sharesCache = caches && cachesAll && !hasCache(defaultFilters);
  const sharedCache = withDefaults('LocalResponseCache', { ...cache, store: 'all' });
  const completeStep = (step: StepDefinition): StepDefinition => withDefaults(step, defaults.get(nameOf(step)) ?? {});
  return {
    defaultFilters: defaultFilters.map(completeStep),
    completeRoute: (route: RouteDefinition): RouteDefinition => {
      const { predicates = [], filters = [] } = route;
      const added = sharesCache && !hasCache(filters) ? [...last, sharedCache] : last;
      return { ...route, predicates: predicates.map(completeStep), filters: [...filters.map(completeStep), ...added] };
    },
  };
}

function hasCache(filters: readonly StepDefinition[]): boolean {
  return filters.some((step) => nameOf(step) === 'LocalResponseCache');
}
