import { quote } from '@rollcall/core/errors';
import type { GatewayRules, PathScope, StepDefinition } from '@rollcall/gateway';
import { nameOf } from '@rollcall/gateway/internal';
import type { Settings } from '@rollcall/settings';
import { hasRouteSettings } from './rules';

const EVERYWHERE = '/**';

function builtInGuards({ jwt, apiKeys, basicAuth, disabledFilters = [] }: GatewayRules) {
  const scopes: Record<string, PathScope | undefined> = { jwt, 'api-key': apiKeys, 'basic-auth': basicAuth };
  return Object.entries(scopes).flatMap(([name, scope]) =>
    scope && !disabledFilters.includes(name)
      ? { name, paths: scope.paths ?? [EVERYWHERE], except: scope.except ?? [] }
      : [],
  );
}

function ownPreFilters({ filters = [], disabledFilters = [] }: GatewayRules) {
  return filters.filter(({ type, name }) => type === 'pre' && !disabledFilters.includes(name));
}

/** The names of those steps that come from a module. */
function ownSteps({ routeFilters = {} }: GatewayRules, steps: readonly StepDefinition[] = []): string[] {
  return steps.map(nameOf).filter((name) => Object.hasOwn(routeFilters, name));
}

/** Each guard that is in force, in words. A module's filter is one only if it says so. */
export function guardsOf(rules: GatewayRules): string[] {
  const { routes = [], defaultFilters = [], routeFilters = {} } = rules;
  const used = new Set(ownSteps(rules, [...defaultFilters, ...routes.flatMap(({ filters = [] }) => filters)]));
  return [
    ...builtInGuards(rules).map(
      ({ name, paths, except }) =>
        `${name} on ${paths.join(' ')}${except.length > 0 ? `, except ${except.join(' ')}` : ''}`,
    ),
    ...ownPreFilters(rules).flatMap(({ name, isGuard }) => (isGuard ? `the filter ${name}` : [])),
    ...[...used].flatMap((name) => (routeFilters[name]?.isGuard ? `the route filter ${name}` : [])),
  ];
}

interface Edition {
  settings: Settings;
  rules: GatewayRules;
}

/** Why an edit must wait for a restart. A file that is half written looks just like one with less in it. */
export function lossesOf(before: Edition, after: Edition): string[] {
  const lost = lostProtections(before.rules, after.rules);
  if (lost.length > 0) return [`They remove ${lost.join(', ')}, which takes a restart.`];
  const routesAll =
    after.rules.automaticRoutes && hasRouteSettings(before.settings) && !hasRouteSettings(after.settings);
  return routesAll ? ['They say nothing of routes, which would expose every service; restart if that is meant.'] : [];
}

/** What kept callers out before, and no longer would. Any filter of a module may be such a check, whatever it says. */
function lostProtections(before: GatewayRules, after: GatewayRules): string[] {
  const missing = (old: readonly string[] = [], present: readonly string[] = []): string[] =>
    old.filter((item) => !present.includes(item));
  const guards = builtInGuards(before).flatMap(({ name, paths }) => {
    const kept = builtInGuards(after).find((guard) => guard.name === name);
    if (!kept) return `the guard ${name}`;
    return kept.paths.includes(EVERYWHERE)
      ? []
      : missing(paths, kept.paths).map((path) => `the guard ${name} from ${path}`);
  });
  const claims = (['issuer', 'audiences', 'algorithms'] as const).filter(
    (field) => before.jwt?.[field] && after.jwt && !after.jwt[field],
  );
  const names = (rules: GatewayRules): string[] => ownPreFilters(rules).map(({ name }) => name);
  const defaults = ownSteps(after, after.defaultFilters);
  const oldRoutes = new Map(before.routes?.map(({ id, filters }) => [id, ownSteps(before, filters)]));
  const ignored = ({ automaticRoutes }: GatewayRules) =>
    automaticRoutes ? automaticRoutes.ignoredServices : undefined;
  return [
    ...guards,
    // Callers could then forge it.
    ...(before.userHeader && before.userHeader !== after.userHeader ? [`the user header ${before.userHeader}`] : []),
    ...claims.map((field) => `the check of a token's ${field}`),
    ...missing(names(before), names(after)).map((name) => `the filter ${quote(name)}`),
    ...missing(ownSteps(before, before.defaultFilters), defaults).map((name) => `the default filter ${name}`),
    ...(after.routes ?? []).flatMap(({ id, filters }) =>
      missing(oldRoutes.get(id), [...defaults, ...ownSteps(after, filters)]).map(
        (name) => `the filter ${name} from the route ${quote(id)}`,
      ),
    ),
    ...missing(before.ignoredPatterns, after.ignoredPatterns).map((pattern) => `the ignored pattern ${pattern}`),
    ...(after.automaticRoutes ? missing(ignored(before), ignored(after)) : []).map(
      (service) => `the ignored service ${quote(service)}`,
    ),
  ];
}
