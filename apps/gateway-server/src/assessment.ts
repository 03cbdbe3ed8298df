import { baseOf, quote } from '@rollcall/core/internal';
import type { GatewayRules, RouteDefinition, StepDefinition } from '@rollcall/gateway';
import { argumentsOf, nameOf, pathPatternsOf, RequestPath, withinBase } from '@rollcall/gateway/internal';
import { warnOfExcludedSecurity } from '@rollcall/service/internal';
import type { Assessment, Settings } from '@rollcall/settings';
import { lostSecurity } from '@rollcall/settings/internal';
import { REVIEW_RULES } from './review-rules';

const REMEDY = 'set rollcall.gateway.jwt or api-keys, or write the check as a module';

/** Call it once everything has been read, here or in the `earlier` load. */
export function assess(settings: Settings, rules: GatewayRules, earlier?: Settings): Assessment {
  warnOfExcludedSecurity(settings);
  const { warnings, notes } = settings.assess(REVIEW_RULES, earlier);
  return {
    warnings: [
      ...(earlier || checksCallers(rules) ? [] : lostSecurity(settings.files[0], REMEDY)),
      ...warnings,
      ...doubledBase(rules),
      ...deadEnds(rules),
    ],
    notes,
  };
}

/** A module's filter is most often what replaces security in Java. */
function checksCallers({ jwt, apiKeys, basicAuth, filters = [], routeFilters = {} }: GatewayRules): boolean {
  const hasOwnFilter = filters.some(({ type }) => type === 'pre') || Object.keys(routeFilters).length > 0;
  return Boolean(jwt ?? apiKeys ?? basicAuth ?? hasOwnFilter);
}

function valuesOf(step: StepDefinition): string[] {
  return argumentsOf(step)
    .flatMap(([, value]) => value)
    .map(String);
}

/** The patterns of each `Path` of the route. One that cannot be read is reported as the route is built. */
function pathsOf({ predicates = [] }: RouteDefinition) {
  try {
    return predicates.filter((step) => nameOf(step) === 'Path').map((step) => pathPatternsOf(valuesOf(step)).patterns);
  } catch {
    return [];
  }
}

function doubledBase({ routes = [], basePath }: GatewayRules): string[] {
  const base = baseOf(basePath);
  const repeats = (route: RouteDefinition): boolean =>
    pathsOf(route)
      .flat()
      .some(({ source }) => withinBase(source, base) !== undefined);
  if (base === '' || routes.length === 0 || !routes.every(repeats)) return [];
  return [
    `Every route repeats the base path, so callers must ask for ${base}${base}/...; remove it from one of the two places.`,
  ];
}

/** In Spring a controller answers these, which is easy to forget. */
function deadEnds({ routes = [], defaultFilters = [], local = {}, basePath }: GatewayRules): string[] {
  let paths: Map<RouteDefinition, ReturnType<typeof pathsOf>> | undefined;
  const takers = new Map<string, RouteDefinition[]>();
  const isTaken = (path: string, from?: RouteDefinition): boolean => {
    paths ??= new Map(routes.map((route) => [route, pathsOf(route)]));
    const { segments } = new RequestPath(path);
    const found =
      takers.get(path) ??
      routes.filter((route) => paths?.get(route)?.every((each) => each.some((pattern) => pattern.match(segments))));
    takers.set(path, found);
    return Object.hasOwn(local, path) || found.some((route) => route !== from);
  };
  const base = baseOf(basePath);
  const warningsFor = (subject: string, values: string[], route?: RouteDefinition): string[] =>
    values
      .flatMap((value) => /^forward:(\/[^?{]*?)\/?$/.exec(value)?.[1] ?? [])
      .map((path) => (path.startsWith(`${base}/`) ? path.slice(base.length) : path))
      .filter((path) => !isTaken(path, route))
      .map((path) => `${subject} forwards to ${path}, where nothing answers; add it to rollcall.gateway.local.`);
  return [
    ...warningsFor('A default filter', defaultFilters.flatMap(valuesOf)),
    ...routes.flatMap((route) =>
      warningsFor(`The route ${quote(route.id)}`, [route.uri, ...(route.filters ?? []).flatMap(valuesOf)], route),
    ),
  ];
}

type Assessed = Pick<Assessment, 'warnings'> & { rules: GatewayRules };

/** An unknown key is only a warning. One that comes as a guard goes is most likely that guard's, misspelt. */
export function refuseLostGuard(before: Assessed, after: Assessed): void {
  const isLost = (['jwt', 'apiKeys', 'basicAuth'] as const).some((guard) => before.rules[guard] && !after.rules[guard]);
  const unknownKeyIn = (warning: string): string | undefined => /(\S+) is not a known setting/.exec(warning)?.[1];
  const known = new Set([undefined, ...before.warnings.map(unknownKeyIn)]);
  const slip = after.warnings.find((warning) => !known.has(unknownKeyIn(warning)));
  if (isLost && slip) throw new Error(`They remove a guard, and a key seems to be misspelt. ${slip}`);
}
