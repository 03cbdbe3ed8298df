import type { SettingsReader, SettingsSchema, SettingValues } from '@rollcall/core';
import type { GatewayRules } from '../plan/options';
import { FILTER_TYPES } from '../request/filter';
import type { RouteDefinition, StepDefinition } from '../request/route';
import { zuulLimitsFrom } from './zuul-limits';

const SENSITIVE_HEADERS = ['Cookie', 'Set-Cookie', 'Authorization'];

/** Zuul's own filters, and ours that do the same. */
const FILTER_NAMES: Record<string, string> = {
  predecorationfilter: 'choose-route',
  senderrorfilter: 'explain-error',
  locationrewritefilter: 'rewrite-location',
};

// prettier-ignore
export const ZUUL_SETTINGS = {
  routes: { key: 'zuul.routes', type: 'named', about: 'By id, tried in the order written, with `/**` last.', fields: {
    shorthand: { key: '', type: 'text', about: 'The path, alone or as `path=service` or `path=url`.' },
    path: { key: 'path', type: 'text', about: 'Default `/<name>/**`.' },
    serviceId: { key: 'serviceId', type: 'text', about: 'Default: the name.' },
    url: { key: 'url', type: 'text', about: 'An http(s) URL or `forward:/path`, in place of a service.' },
    location: { key: 'location', type: 'text', about: 'Either of those two.' },
    stripPrefix: { key: 'stripPrefix', type: 'boolean', about: 'Default true.' },
    retryable: { key: 'retryable', type: 'boolean', about: 'In place of `zuul.retryable`.' },
    sensitiveHeaders: { key: 'sensitiveHeaders', type: 'list', mayBeEmpty: true, about: 'In place of `zuul.sensitiveHeaders`.' },
    id: { key: 'id', type: 'text', about: 'Default: the name.' },
    hasOwnHeaders: { key: 'customSensitiveHeaders', type: 'boolean', about: 'True with no list passes every header.' },
  } },
  prefix: { key: 'zuul.prefix', type: 'text', about: 'In front of every route.' },
  stripPrefix: { key: 'zuul.stripPrefix', type: 'boolean', about: 'Whether that prefix is removed. Default true.' },
  retryable: { key: 'zuul.retryable', type: 'boolean', about: "True adds Ribbon's `retryableStatusCodes`; false retries only what never connected." },
  sensitiveHeaders: { key: 'zuul.sensitiveHeaders', type: 'list', mayBeEmpty: true, about: 'Dropped both ways. Default `Cookie,Set-Cookie,Authorization`.' },
  ignoredHeaders: { key: 'zuul.ignoredHeaders', type: 'list', about: 'Dropped both ways as well.' },
  ignoredServices: { key: 'zuul.ignoredServices', type: 'list', about: 'Get no automatic route. With `*` wildcards.' },
  ignoredPatterns: { key: 'zuul.ignoredPatterns', type: 'list', about: 'Paths that no route takes, with the prefix.' },
  addProxyHeaders: { key: 'zuul.addProxyHeaders', type: 'boolean', about: 'Default true.' },
  addHostHeader: { key: 'zuul.addHostHeader', type: 'boolean', about: "Sends the caller's `Host` on. Default false." },
  connectTimeoutMs: { key: 'zuul.host.connectTimeoutMillis', type: 'duration', min: 1, about: 'For `url` routes. Default 2s.' },
  socketTimeoutMs: { key: 'zuul.host.socketTimeoutMillis', type: 'duration', min: -1, about: 'For `url` routes; 0 for none. Default 30s.' },
  maxSemaphores: { key: 'zuul.semaphore.maxSemaphores', type: 'integer', min: 1, about: 'Calls at once to each service. Default 1,000.' },
  services: { key: 'zuul.eureka', type: 'named', about: 'By service.', fields: {
    maxSemaphores: { key: 'semaphore.maxSemaphores', type: 'integer', min: 1, about: 'The same, for this one.' },
  } },
} as const satisfies SettingsSchema;

type Zuul = SettingValues<typeof ZUUL_SETTINGS>;
type ZuulRoute = SettingValues<typeof ZUUL_SETTINGS.routes.fields>;

/** Undefined if the settings have nothing of Zuul's. */
export function zuulRulesFrom(settings: SettingsReader): GatewayRules | undefined {
  const zuul = settings.read(ZUUL_SETTINGS);
  const disabledFilters = settings
    .names('zuul')
    .flatMap((name) => (isDisabled(settings, name) ? (FILTER_NAMES[name.toLowerCase()] ?? name) : []));
  const limitsOf = zuulLimitsFrom(settings);
  const hasLimits = settings.names('zuul.ratelimit').length > 0;
  if (Object.keys(zuul).length === 0 && disabledFilters.length === 0 && !hasLimits) return undefined;

  // A repeated pattern keeps its first place and its last definition.
  const byPath = new Map(
    Array.from(zuul.routes ?? [], ([name, route]) => expand(name, route)).map((route) => [route.path, route]),
  );
  return {
    routes: Array.from(byPath.values(), (route) => definitionOf(route, zuul, limitsOf)),
    automaticRoutes: {
      ignoredServices: zuul.ignoredServices,
      routeFor: (service) => definitionOf(expand(service, {}), zuul, limitsOf),
    },
    ignoredPatterns: zuul.ignoredPatterns,
    addForwardedHeaders: zuul.addProxyHeaders,
    disabledFilters,
  };
}

function isDisabled(settings: SettingsReader, name: string): boolean {
  const [key = '', ...aliases] = FILTER_TYPES.map((type) => `zuul[${name}].${type}.disable`);
  return settings.read({ disable: { key, aliases, type: 'boolean', about: '' } }).disable ?? false;
}

function expand(name: string, route: ZuulRoute) {
  const [shortPath, shortTarget] = route.shorthand?.split(/=(.*)/s) ?? [];
  const { id = name, path = shortPath ?? `/${name}/**`, url, serviceId, location } = route;
  return {
    ...route,
    id,
    path: path.startsWith('/') ? path : `/${path}`,
    target: url ?? serviceId ?? location ?? shortTarget ?? id,
  };
}

function segmentsOf(path: string): string[] {
  return path.split('/').filter((segment) => segment !== '');
}

function definitionOf(
  route: ReturnType<typeof expand>,
  zuul: Zuul,
  limitsOf: (id: string) => StepDefinition[],
): RouteDefinition {
  const prefix = segmentsOf(zuul.prefix ?? '');
  const firstWildcard = segmentsOf(route.path).findIndex((segment) => segment.includes('*'));
  const ownParts = route.stripPrefix === false ? 0 : Math.max(0, firstWildcard);
  const keep = zuul.stripPrefix === false ? prefix.length : 0;
  const sensitive = route.sensitiveHeaders ?? (route.hasOwnHeaders ? [] : (zuul.sensitiveHeaders ?? SENSITIVE_HEADERS));
  // Unlike Spring Cloud Gateway, Zuul keeps the path of a URL, in front of the request's own.
  const [, place, base = ''] = /^(forward:|(?:http|ws)s?:\/\/[^/]*)(.*)$/is.exec(route.target) ?? [];
  const filters: (StepDefinition | false | undefined)[] = [
    ...limitsOf(route.id),
    { name: 'StripPrefix', args: { parts: prefix.length - keep + ownParts, keep } },
    /[^/]/.test(base) &&
      (place === 'forward:'
        ? { name: 'PrefixPath', args: { prefix: base } }
        : { name: 'UrlPath', args: { path: base } }),
    { name: 'DropHeaders', args: { names: [...sensitive, ...(zuul.ignoredHeaders ?? [])] } },
    zuul.addHostHeader && 'PreserveHostHeader',
  ];
  const patterns = prefix.map((segment) => `/${segment}`).join('') + route.path;
  return {
    id: route.id,
    uri: place ?? `lb://${route.target}`,
    order: route.path === '/**' ? 1 : 0,
    predicates: [{ name: 'Path', args: { patterns, matchTrailingSlash: false } }],
    filters: filters.filter((filter) => filter !== false && filter !== undefined),
    retryable: route.retryable ?? zuul.retryable,
    ...(place && {
      timeoutMs: (zuul.socketTimeoutMs ?? 1) > 0 && zuul.socketTimeoutMs,
      connectTimeoutMs: zuul.connectTimeoutMs,
    }),
  };
}
