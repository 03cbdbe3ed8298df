import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { readLayers } from '@rollcall/core/settings';
import { argumentsOf, nameOf } from '../../filters/args';
import { ROUTE_FILTERS, UNSUPPORTED_STEPS } from '../../filters/route-filters';
import type { RouteDefinition, StepDefinition } from '../../request/route';
import { PREDICATES } from '../../routing/predicates';
import { definitionsOf, listedRoutes, ROUTE_FIELDS, withDefaults } from './route-definitions';

/** The older prefix, then the newer, which beats it. */
export const SERVLET_GATEWAY_PREFIXES = ['spring.cloud.gateway.mvc', 'spring.cloud.gateway.server.webmvc'];

/** The reference lists these fields once, for the other flavour. */
const FIELDS = { ...ROUTE_FIELDS, id: { ...ROUTE_FIELDS.id, about: '' } } as const;

// prettier-ignore
export const SERVLET_SETTINGS = {
  routes: { key: 'routes', type: 'objects', about: 'With the same fields as above. Each key here may also stand under `spring.cloud.gateway.mvc`.', fields: FIELDS },
  routesMap: { key: 'routes-map', type: 'named', about: 'The same, by id.', fields: FIELDS },
  connectTimeoutMs: { key: 'http-client.connect-timeout', type: 'duration', min: 1, about: 'Default 2s.' },
  timeoutMs: { key: 'http-client.read-timeout', type: 'duration', min: 1, about: 'Default 30s.' },
  trustedProxies: { key: 'trusted-proxies', type: 'text', about: "A regular expression for the peer's whole address." },
  addForwardedHeaders: { key: 'x-forwarded-request-headers-filter.enabled', type: 'boolean', about: 'Default true.' },
  addForwardedPrefix: { key: 'x-forwarded-request-headers-filter.prefix-enabled', type: 'boolean', about: 'Default true.' },
} as const satisfies SettingsSchema;

/** This flavour also takes the names of its Java methods, which start in lower case. */
const NAMES = new Map(
  [...Object.keys(PREDICATES), ...Object.keys(ROUTE_FILTERS), ...UNSUPPORTED_STEPS.keys()].map((name) => [
    name.toLowerCase(),
    name,
  ]),
).set('preservehost', 'PreserveHostHeader');

/** The routes of Spring's servlet gateway, in the terms of the other flavour. */
export function servletRulesFrom(settings: SettingsReader, baseParts: number) {
  const { routes: list, routesMap = [], ...rest } = readLayers(settings, SERVLET_SETTINGS, SERVLET_GATEWAY_PREFIXES);
  const keyOf = (field: string): string =>
    `${SERVLET_GATEWAY_PREFIXES.findLast((prefix) => settings.names(`${prefix}.${field}`).length > 0) ?? ''}.${field}`;
  const [listKey, mapKey] = [keyOf('routes'), keyOf('routes-map')];
  const written = [
    ...listedRoutes(listKey, list),
    ...Array.from(routesMap, ([name, values]) => ({ key: `${mapKey}[${name}]`, defaultId: name, values })),
  ];
  for (const { key, values } of written)
    if (values.order)
      settings.warn?.(
        `${key}.order`,
        'has no effect in the servlet flavour; write the routes in the order to try them',
      );
  const { routes, cors } = definitionsOf(settings, written);
  return { ...rest, cors, routes: routes.map((route) => translated(route, baseParts)) };
}

function translated({ predicates = [], filters = [], ...route }: RouteDefinition, baseParts: number): RouteDefinition {
  const translate = (step: StepDefinition): StepDefinition[] => {
    const written = nameOf(step);
    if (/^(adaptCachedBody|routeId)$/i.test(written)) return [];
    if (/^stripContextPath$/i.test(written)) return [`StripPrefix=${baseParts}`];
    const name = NAMES.get(written.toLowerCase()) ?? written;
    const renamed =
      name === written ? step : { name, args: Object.fromEntries(argumentsOf(step)) as Record<string, string> };
    return [name === 'Path' ? withDefaults(renamed, { matchTrailingSlash: 'false' }) : renamed];
  };
  return { ...route, order: undefined, predicates: predicates.flatMap(translate), filters: filters.flatMap(translate) };
}
