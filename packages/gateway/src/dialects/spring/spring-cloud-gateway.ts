import { isRollcallError, RollcallError, type SettingsReader, type SettingsSchema } from '@rollcall/core';
import { layered } from '@rollcall/core/collections';
import { messageOf } from '@rollcall/core/errors';
import { readLayers } from '@rollcall/core/settings';
import { javaRegex } from '@rollcall/identity/paths';
import type { GatewayRules } from '../../plan/options';
import type { RouteDefinition } from '../../request/route';
import { SIMPLE_INSTANCES } from '../balancers';
import { CORS_FIELDS, corsRulesOf } from '../own';
import { FILTER_SETTINGS, filterSettingsOf } from './filter-settings';
import { LOCATOR_SETTINGS, locatorOf } from './locator';
import { definitionsOf, listedRoutes, ROUTE_FIELDS, stepsAt, withOwnIds } from './route-definitions';
import { servletRulesFrom } from './servlet';

/** The older prefix, then the newer, which beats it. */
export const SPRING_GATEWAY_PREFIXES = ['spring.cloud.gateway', 'spring.cloud.gateway.server.webflux'];

// prettier-ignore
export const SPRING_GATEWAY_SETTINGS = {
  routes: { key: 'routes', type: 'objects', about: 'Each key here may also stand under `spring.cloud.gateway.server.webflux`.', fields: ROUTE_FIELDS },
  defaultFilters: { key: 'default-filters', type: 'items', about: 'For every route.' },
  ...LOCATOR_SETTINGS,
  connectTimeoutMs: { key: 'httpclient.connect-timeout', type: 'duration', min: 1, about: 'Default 2s.' },
  timeoutMs: { key: 'httpclient.response-timeout', type: 'duration', min: 1, about: 'Default 30s.' },
  trustedProxies: { key: 'trusted-proxies', type: 'text', about: "A regular expression for the peer's whole address." },
  addForwardedHeaders: { key: 'x-forwarded.enabled', type: 'boolean', about: 'Default true.' },
  addForwardedPrefix: { key: 'x-forwarded.prefix-enabled', type: 'boolean', about: 'Default true.' },
  cors: { key: 'globalcors.cors-configurations', type: 'named', about: 'By path.', fields: CORS_FIELDS },
  ...FILTER_SETTINGS,
} as const satisfies SettingsSchema;

/** Both flavours together. Undefined if the settings have nothing of Spring Cloud Gateway's. */
export function springGatewayRulesFrom(settings: SettingsReader, basePath = ''): GatewayRules | undefined {
  try {
    const rules = rulesFrom(settings, basePath.split('/').filter(Boolean).length);
    return settings.names('spring.cloud.gateway').length > 0 ? rules : undefined;
  } catch (cause) {
    if (isRollcallError(cause)) throw cause;
    throw new RollcallError('INVALID_SETTING', `In spring.cloud.gateway, ${messageOf(cause)}.`, { cause });
  }
}

function rulesFrom(settings: SettingsReader, baseParts: number): GatewayRules {
  const values = readLayers(settings, SPRING_GATEWAY_SETTINGS, SPRING_GATEWAY_PREFIXES);
  const { routes: servletRoutes, cors: servletCors, ...servlet } = servletRulesFrom(settings, baseParts);
  const common = layered<typeof values>(servlet, values);
  const { timeoutMs, connectTimeoutMs, trustedProxies, addForwardedHeaders, addForwardedPrefix } = common;
  const keyOf = (field: string): string => {
    const written = SPRING_GATEWAY_PREFIXES.map((prefix) => `${prefix}.${field}`).filter(
      (key) => settings.names(key).length > 0,
    );
    const [older = '', newer] = written;
    if (newer) settings.warn?.(older, `is replaced whole by ${newer}; keep one of the two`);
    return newer ?? older;
  };
  const [routesKey, filtersKey] = [keyOf('routes'), keyOf('default-filters')];

  const { routes, cors } = definitionsOf(settings, listedRoutes(routesKey, values.routes));
  const writtenDefaults = stepsAt(settings, filtersKey, values.defaultFilters);
  const { defaultFilters, completeRoute } = filterSettingsOf(settings, values, writtenDefaults);
  const complete = (route: RouteDefinition): RouteDefinition => ({
    ...completeRoute(route),
    ...(baseParts > 0 && { keepsBasePath: true }),
  });
  const locator = values.locates && locatorOf(values, settings.names(SIMPLE_INSTANCES), baseParts);
  return {
    routes: withOwnIds([...routes, ...servletRoutes]).map(complete),
    defaultFilters,
    automaticRoutes: locator ? { ...locator, routeFor: (service) => complete(locator.routeFor(service)) } : false,
    trustedProxies: trustedProxies === undefined ? undefined : [javaRegex(trustedProxies, { whole: true })],
    cors: [...cors, ...servletCors, ...(values.cors ? corsRulesOf(values.cors) : [])],
    timeoutMs,
    connectTimeoutMs,
    addForwardedHeaders,
    addForwardedPrefix,
  };
}
