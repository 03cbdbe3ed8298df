import { orUndefined, quote } from '@rollcall/core/errors';
import { type AccessRule, methodsOf } from '@rollcall/identity';
import { Pattern } from '@rollcall/identity/paths';
import { nameOf } from '../filters/args';
import { guardsIn, reservedHeadersOf } from '../guards/configured';
import type { GatewayRules } from '../plan/options';
import type { StepDefinition } from '../request/route';

const EVERYWHERE = '/**';
/** Stands for every method that no rule names. */
const OTHER_METHOD = '';

function builtInGuards(rules: GatewayRules) {
  return guardsIn(rules).flatMap(({ kind: { name, limits = {} }, options }) => {
    const { paths = [EVERYWHERE], except = [] } = options;
    const checks = Object.entries(limits).flatMap(([field, words]) => (Reflect.get(options, field) ? words : []));
    return rules.disabledFilters?.includes(name) ? [] : { name, paths, except, checks };
  });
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

/** What kept callers out before, and no longer would. Any filter of a module may be such a check, whatever it says. */
export function lostProtections(before: GatewayRules, after: GatewayRules): string[] {
  const missing = (old: readonly string[] = [], present: readonly string[] = []): string[] =>
    old.filter((item) => !present.includes(item));
  const guards = builtInGuards(before).flatMap(({ name, paths, checks }) => {
    const kept = builtInGuards(after).find((guard) => guard.name === name);
    if (!kept) return `the guard ${name}`;
    const opened = kept.paths.includes(EVERYWHERE) ? [] : missing(paths, kept.paths);
    return [...opened.map((path) => `the guard ${name} from ${path}`), ...missing(checks, kept.checks)];
  });
  const names = (rules: GatewayRules): string[] => ownPreFilters(rules).map(({ name }) => name);
  const defaults = ownSteps(after, after.defaultFilters);
  const oldRoutes = new Map(before.routes?.map(({ id, filters }) => [id, ownSteps(before, filters)]));
  const ignored = ({ automaticRoutes }: GatewayRules) =>
    automaticRoutes ? automaticRoutes.ignoredServices : undefined;
  return [
    ...guards,
    // Callers could then forge it.
    ...missing(reservedHeadersOf(before), reservedHeadersOf(after)).map((name) => `the user header ${name}`),
    ...lostAccessRules(before.access, after.access),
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

/** A list that is cut short loses its last rules, or the last lines of one. Other roles on the same path are an edit. */
function lostAccessRules(before: readonly AccessRule[] = [], after: readonly AccessRule[] = []): string[] {
  if (before.length > 0 && after.length === 0) return ['the access rules'];
  const deciding = (rules: readonly AccessRule[], path: string, method: string): AccessRule | undefined =>
    rules.find(
      (rule) =>
        (methodsOf(rule)?.includes(method) ?? true) &&
        rule.paths.some((each) => orUndefined(() => new Pattern(each).includes(new Pattern(path)))),
    );
  const isLost = (path: string, method: string): boolean => {
    const [old, now] = [deciding(before, path, method), deciding(after, path, method)];
    if (old?.allow === 'anyone' || now?.allow === 'nobody') return false;
    if (now?.allow === 'anyone') return true;
    const isEdited = now?.paths.includes(path) ?? false;
    if (old?.allow === 'nobody') return !isEdited;
    const isKept = (was?: readonly string[], is?: readonly string[]): boolean =>
      !was || (is !== undefined && (isEdited || is.every((each) => was.includes(each))));
    return !isKept(old?.roles, now?.roles) || !isKept(old?.scopes, now?.scopes);
  };
  const paths = new Set(before.flatMap((rule) => rule.paths));
  const methods = [...new Set([...before, ...after].flatMap((rule) => methodsOf(rule) ?? [])), OTHER_METHOD];
  return [...paths].flatMap((path) =>
    methods.some((method) => isLost(path, method)) ? `the access rule for ${path}` : [],
  );
}

/** Each rule in words, for `rollcall check`. */
export function listAccessRules({ access = [] }: GatewayRules): string[] {
  return access.map(({ paths, methods = [], roles, scopes, allow }) => {
    const needs = [roles && `the role ${roles.join(' or ')}`, scopes && `the scope ${scopes.join(' or ')}`].filter(
      Boolean,
    );
    return `${[...methods, ...paths].join(' ')} ${allow ? `allows ${allow}` : `needs ${needs.join(' and ')}`}`;
  });
}
