import { RollcallError, type SettingsReader, type SettingsSchema, type SettingValues } from '@rollcall/core';
import { describeNumeric, messageOf, parseNumeric, quote, readLayers } from '@rollcall/core/internal';
import type { GatewayRules } from '../options';
import { javaRegex } from '../paths/java-regex';
import { argumentsOf, nameOf } from '../routes/steps/args';
import type { RouteDefinition, StepDefinition } from '../routes/route';
import { CORS_FIELDS, corsRulesOf } from './own';

/** The older prefix, then the newer, which beats it. */
export const SPRING_GATEWAY_PREFIXES = ['spring.cloud.gateway', 'spring.cloud.gateway.server.webflux'];
/** The servlet flavour has other filters under the same names, so its routes must not be passed over or guessed at. */
const SERVLET_PREFIXES = ['spring.cloud.gateway.mvc.routes', 'spring.cloud.gateway.server.webmvc.routes'];

// prettier-ignore
export const SPRING_GATEWAY_SETTINGS = {
  routes: { key: 'routes', type: 'objects', about: 'Each key here may also stand under `spring.cloud.gateway.server.webflux`.', fields: {
    id: { key: 'id', type: 'text', about: 'Default `route-<n>`.' },
    uri: { key: 'uri', type: 'text', about: 'Where requests go. Its path is ignored, except after `forward:`.' },
    order: { key: 'order', type: 'integer', min: -(2 ** 31), about: 'Default 0.' },
    enabled: { key: 'enabled', type: 'boolean', about: 'Default true.' },
    predicates: { key: 'predicates', type: 'items', about: 'Shortcuts, or `name` and `args`.' },
    filters: { key: 'filters', type: 'items', about: 'The same.' },
    metadata: { key: 'metadata', type: 'map', about: '`response-timeout` and `connect-timeout`, in milliseconds, have an effect.' },
  } },
  defaultFilters: { key: 'default-filters', type: 'items', about: 'For every route.' },
  locates: { key: 'discovery.locator.enabled', type: 'boolean', about: 'A route for each service. Default false.' },
  lowerCase: { key: 'discovery.locator.lower-case-service-id', type: 'boolean', about: 'Default false.' },
  idPrefix: { key: 'discovery.locator.route-id-prefix', type: 'text', about: 'Default: none.' },
  include: { key: 'discovery.locator.include-expression', type: 'text', about: 'Only `true`; use `rollcall.gateway.automatic-routes.ignored-services`.' },
  urlExpression: { key: 'discovery.locator.url-expression', type: 'text', about: 'Quoted text and `serviceId`, joined by `+`.' },
  locatorPredicates: { key: 'discovery.locator.predicates', type: 'items', about: 'With arguments of that kind.' },
  locatorFilters: { key: 'discovery.locator.filters', type: 'items', about: 'With arguments of that kind.' },
  connectTimeoutMs: { key: 'httpclient.connect-timeout', type: 'duration', min: 1, about: 'Default 2s.' },
  timeoutMs: { key: 'httpclient.response-timeout', type: 'duration', min: 1, about: 'Default 30s.' },
  trustedProxies: { key: 'trusted-proxies', type: 'text', about: "A regular expression for the peer's whole address." },
  addForwardedHeaders: { key: 'x-forwarded.enabled', type: 'boolean', about: 'Default true.' },
  addForwardedPrefix: { key: 'x-forwarded.prefix-enabled', type: 'boolean', about: 'Default true.' },
  cors: { key: 'globalcors.cors-configurations', type: 'named', about: 'By path.', fields: CORS_FIELDS },
} as const satisfies SettingsSchema;

type Values = SettingValues<typeof SPRING_GATEWAY_SETTINGS>;

/** Undefined if the settings have nothing of Spring Cloud Gateway's. */
export function springGatewayRulesFrom(settings: SettingsReader): GatewayRules | undefined {
  const servlet = SERVLET_PREFIXES.find((prefix) => settings.names(prefix).length > 0);
  if (servlet)
    throw settings.refuse(servlet, 'is for the servlet gateway; move the routes to spring.cloud.gateway.routes');
  const values = readLayers(settings, SPRING_GATEWAY_SETTINGS, SPRING_GATEWAY_PREFIXES);
  if (settings.names('spring.cloud.gateway').length === 0) return undefined;
  const {
    routes = [],
    defaultFilters,
    timeoutMs,
    connectTimeoutMs,
    trustedProxies,
    addForwardedHeaders,
    cors,
    addForwardedPrefix,
  } = values;
  refuseUnknownFields(settings, routes.length);
  try {
    return {
      routes: withOwnIds(routes.flatMap((route, index) => (route.enabled === false ? [] : definitionOf(route, index)))),
      defaultFilters: stepsOf(defaultFilters),
      automaticRoutes: values.locates ? { routeFor: locator(values) } : false,
      trustedProxies: trustedProxies === undefined ? undefined : [javaRegex(trustedProxies, { whole: true })],
      cors: cors && corsRulesOf(cors),
      timeoutMs,
      connectTimeoutMs,
      addForwardedHeaders,
      addForwardedPrefix,
    };
  } catch (cause) {
    throw new RollcallError('INVALID_SETTING', `In spring.cloud.gateway, ${messageOf(cause)}.`, { cause });
  }
}

/** With `predicate` for `predicates`, a route would take every request. */
function refuseUnknownFields(settings: SettingsReader, routeCount: number): void {
  const known = Object.keys(SPRING_GATEWAY_SETTINGS.routes.fields);
  for (const prefix of SPRING_GATEWAY_PREFIXES) {
    for (let index = 0; index < routeCount; index++) {
      const route = `${prefix}.routes[${index}]`;
      const unknown = settings.names(route).find((name) => !known.includes(name.toLowerCase()));
      if (unknown) throw settings.refuse(`${route}.${unknown}`, `is unknown; a route has ${known.join(', ')}`);
    }
  }
}

/** Spring lets routes share an id. Here it names a rate limit and a circuit, so later ones are numbered. */
function withOwnIds(routes: RouteDefinition[]): RouteDefinition[] {
  const counts = new Map<string, number>();
  return routes.map((route) => {
    const count = (counts.get(route.id) ?? 0) + 1;
    counts.set(route.id, count);
    return count === 1 ? route : { ...route, id: `${route.id}#${count}` };
  });
}

function definitionOf(
  { id, uri, order, predicates, filters, metadata = {} }: NonNullable<Values['routes']>[number],
  index: number,
): RouteDefinition {
  const name = id ?? `route-${index + 1}`;
  const duration = (key: string): number | undefined => {
    const kind = { type: 'duration', min: -1 } as const;
    const text = metadata[key];
    const ms = text === undefined ? undefined : parseNumeric(text, kind);
    if (text !== undefined && ms === undefined)
      throw new Error(`the ${key} of the route ${quote(name)} must be ${describeNumeric(kind)}`);
    return ms;
  };
  if (uri === undefined) throw new Error(`the route ${quote(name)} needs a uri`);
  if (Object.keys(metadata).some((key) => key.startsWith('cors.')))
    throw new Error(`the route ${quote(name)} has cors in its metadata; move that to globalcors`);
  const timeoutMs = duration('response-timeout');
  return {
    id: name,
    uri,
    order,
    predicates: stepsOf(predicates),
    filters: stepsOf(filters),
    timeoutMs: timeoutMs !== undefined && timeoutMs <= 0 ? false : timeoutMs,
    connectTimeoutMs: duration('connect-timeout'),
    metadata,
  };
}

/** Puts `0`, or `0.name` and `0.args.x`, back together. */
function stepsOf(items: Record<string, string> = {}): StepDefinition[] {
  const steps = new Map<number, string | { name: string; args: Record<string, string> }>();
  for (const [key, value] of Object.entries(items)) {
    const [, position, name, argument] = /^(\d+)(?:\.(name)|\.args(?:\.(.+))?)?$/is.exec(key) ?? [];
    // `- Path: /a` is a slip for `- Path=/a`, and would otherwise be a step that does nothing.
    if (position === undefined)
      throw new Error(
        `the step ${quote(key.replace(/^\d+\./, ''))} must be written as Name=value, or with name and args`,
      );
    const earlier = steps.get(Number(position));
    const step = typeof earlier === 'object' ? earlier : { name: '', args: {} };
    if (name) step.name = value.trim();
    if (argument) step.args = { ...step.args, [argument]: value };
    steps.set(Number(position), key === position ? value : step);
  }
  return [...steps].sort(([a], [b]) => a - b).map(([, step]) => step);
}

function locator({
  lowerCase,
  idPrefix = '',
  include = 'true',
  urlExpression,
  locatorPredicates,
  locatorFilters,
}: Values) {
  if (include !== 'true')
    throw new Error('include-expression is not supported; use rollcall.gateway.automatic-routes.ignored-services');
  const [predicates, filters] = [locatorPredicates, locatorFilters].map((items) => items && stepsOf(items));
  const routeFor = (service: string): RouteDefinition => {
    const serviceId = lowerCase ? service : service.toUpperCase();
    const evaluated = (step: StepDefinition): StepDefinition => {
      const given = argumentsOf(step);
      return {
        name: nameOf(step),
        args: Object.fromEntries(given.map(([key, value]) => [key, evaluate(String(value), serviceId)])),
      };
    };
    return {
      id: idPrefix + serviceId,
      uri: urlExpression === undefined ? `lb://${service}` : evaluate(urlExpression, serviceId),
      predicates: predicates?.map(evaluated) ?? [`Path=/${serviceId}/**`],
      filters: filters?.map(evaluated) ?? ['StripPrefix=1'],
    };
  };
  routeFor('any-service');
  return routeFor;
}

/** As much of Spring's expression language as locators use: `'/api/' + serviceId.toLowerCase() + '/**'`. */
function evaluate(expression: string, serviceId: string): string {
  const TERM = /\s*(?:'((?:[^']|'')*)'|(\d+)|serviceId(\.toLowerCase\(\))?)\s*(?:\+|$)/g;
  if (expression.replace(TERM, '') !== '')
    throw new Error(`the expression ${quote(expression)} may only join quoted text and serviceId with +`);
  return expression.replace(
    TERM,
    (_term, text?: string, number?: string, lowered?: string) =>
      text?.replaceAll("''", "'") ?? number ?? (lowered ? serviceId.toLowerCase() : serviceId),
  );
}
