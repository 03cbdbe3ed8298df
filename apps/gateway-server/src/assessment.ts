import type { TlsOptions } from 'node:tls';
import { quote } from '@rollcall/core/errors';
import type { GatewayRules, RouteDefinition, StepDefinition } from '@rollcall/gateway';
import { argumentsOf, nameOf, pathPatternsOf, RequestPath, withinBase } from '@rollcall/gateway/internal';
import { judgeDoors, type ServerReview, warnOfExcludedSecurity } from '@rollcall/server';
import { SERVER_SETTINGS } from '@rollcall/service/settings';
import type { Settings } from '@rollcall/settings';
import { type JavaSources, javaSourcesBeside } from '@rollcall/settings/java';
import { baseOf } from '@rollcall/wire/messages';
import { guardsOf } from './guards';
import { REVIEW_RULES } from './review-rules';
import { hasRouteSettings } from './rules';

const REMEDY = "set rollcall.gateway.jwt or api-keys, or give a module's own check isGuard: true";

/** What was settled when the gateway started, whatever an edit says. */
export interface Start {
  settings: Settings;
  project: JavaSources;
  host: string;
  needsCertificate: boolean;
}

export function startOf(settings: Settings, tls: TlsOptions | undefined): Start {
  const { host = '127.0.0.1' } = settings.read({ host: SERVER_SETTINGS.host });
  const project = javaSourcesBeside(settings.files[0]);
  return { settings, project, host, needsCertificate: tls?.rejectUnauthorized === true };
}

/** Call it once everything has been read, from these settings or from those of the start. */
export function assess(settings: Settings, rules: GatewayRules, start: Start): ServerReview {
  const { project, host, needsCertificate } = start;
  warnOfExcludedSecurity(settings);
  const routesAll = rules.automaticRoutes !== false && !hasRouteSettings(settings);
  const isUnasked = routesAll && project.gateway !== 'zuul';
  const { openDoors, needsAllSettings } = judgeDoors(settings, project, {
    host,
    isGuarded: needsCertificate || guardsOf(rules).length > 0,
    harm: isUnasked ? 'call every registered service, as no routes are declared' : undefined,
    remedy: isUnasked ? `declare routes, ${REMEDY}` : REMEDY,
  });
  const { errors, warnings, notes } = settings.assess(REVIEW_RULES, start.settings);
  return {
    openDoors,
    needsAllSettings: needsAllSettings || routesAll,
    errors,
    warnings: [...warnings, ...doubledBase(rules), ...deadEnds(rules)],
    notes,
  };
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
