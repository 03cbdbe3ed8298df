import type { SettingsSchema, SettingValues } from '@rollcall/core';
import { argumentsOf, nameOf } from '../../filters/args';
import type { RouteDefinition, StepDefinition } from '../../request/route';
import type { AutomaticRoutesOptions } from '../../routing/exposure';
import { compileExpression } from './expression';
import { stepsOf } from './route-definitions';

// prettier-ignore
export const LOCATOR_SETTINGS = {
  locates: { key: 'discovery.locator.enabled', type: 'boolean', about: 'A route for each service. Default false.' },
  lowerCase: { key: 'discovery.locator.lower-case-service-id', type: 'boolean', about: 'Serves `/orders/**` in place of `/ORDERS/**`. Default false.' },
  idPrefix: { key: 'discovery.locator.route-id-prefix', type: 'text', about: 'Default: none.' },
  include: { key: 'discovery.locator.include-expression', type: 'text', about: 'An [expression](routes.md#expressions) that says which services get one.' },
  urlExpression: { key: 'discovery.locator.url-expression', type: 'text', about: "An expression for the route's `uri`." },
  locatorPredicates: { key: 'discovery.locator.predicates', type: 'items', about: 'Their arguments are expressions.' },
  locatorFilters: { key: 'discovery.locator.filters', type: 'items', about: 'Their arguments are expressions.' },
} as const satisfies SettingsSchema;

/** `fixedServices` are those with simple instances, as written. `baseParts` counts the segments of the base path. */
export function locatorOf(
  values: SettingValues<typeof LOCATOR_SETTINGS>,
  fixedServices: readonly string[],
  baseParts: number,
): AutomaticRoutesOptions & Required<Pick<AutomaticRoutesOptions, 'routeFor'>> {
  const { lowerCase, idPrefix = '', include, urlExpression, locatorPredicates, locatorFilters } = values;
  // Eureka's names are in upper case.
  const idOf = (service: string): string =>
    fixedServices.find((name) => name.toLowerCase() === service) ?? service.toUpperCase();
  const [predicates, filters] = [locatorPredicates, locatorFilters].map((items) => items && stepsOf(items));
  const routeFor = (service: string): RouteDefinition => {
    const serviceId = lowerCase ? service : idOf(service);
    const evaluate = (expression: unknown): string => String(compileExpression(String(expression))({ serviceId }));
    const evaluated = (step: StepDefinition): StepDefinition => ({
      name: nameOf(step),
      args: Object.fromEntries(argumentsOf(step).map(([key, value]) => [key, evaluate(value)])),
    });
    return {
      id: idPrefix + serviceId,
      uri: urlExpression === undefined ? `lb://${service}` : evaluate(urlExpression),
      predicates: predicates?.map(evaluated) ?? [`Path=/${serviceId}/**`],
      filters: filters?.map(evaluated) ?? [
        baseParts > 0 ? { name: 'StripPrefix', args: { parts: 1, keep: baseParts } } : 'StripPrefix=1',
      ],
    };
  };
  const test = include === undefined ? undefined : compileExpression(include, { hasMetadata: true });
  const includes: AutomaticRoutesOptions['includes'] =
    test && ((service, metadata) => test({ serviceId: idOf(service), metadata }) === true);
  // A bad pattern in an expression must show now.
  routeFor('any-service');
  includes?.('any-service', {});
  return { routeFor, includes, fixedServices: fixedServices.map((name) => name.toLowerCase()) };
}
