import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Finding } from '@rollcall/core';
import { orUndefined, quote } from '@rollcall/core/errors';
import { finding } from '@rollcall/core/settings';
import { RequestPath } from '@rollcall/identity/paths';
import { baseOf } from '@rollcall/wire/messages';
import { nameOf, valuesOf } from '../filters/args';
import { withinBase } from '../filters/global/base-path';
import type { GatewayRules } from '../plan/options';
import type { RouteDefinition } from '../request/route';
import { LocalAnswers } from '../routing/local-answers';
import { pathPatternsOf } from '../routing/predicates';

export function reviewRoutes(rules: GatewayRules): Finding[] {
  return [...doubledBase(rules), ...deadEnds(rules)].map((message) => finding('warning', 'DOUBTFUL_ROUTE', message));
}

/** The patterns of each `Path` of the route. One that cannot be read is reported as the route is built. */
function pathsOf({ predicates = [] }: RouteDefinition) {
  const paths = predicates.filter((step) => orUndefined(() => nameOf(step)) === 'Path');
  return orUndefined(() => paths.map((step) => pathPatternsOf(valuesOf(step)).patterns)) ?? [];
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

/** Forwards to paths where nothing answers. In Spring a controller answered there, which a migration easily forgets. */
function deadEnds({ routes = [], defaultFilters = [], local, basePath, staticFiles }: GatewayRules): string[] {
  const answers = orUndefined(() => new LocalAnswers(local));
  let paths: Map<RouteDefinition, ReturnType<typeof pathsOf>> | undefined;
  const takers = new Map<string, RouteDefinition[]>();
  const isTaken = (path: string, from?: RouteDefinition): boolean => {
    paths ??= new Map(routes.map((route) => [route, pathsOf(route)]));
    const { segments } = new RequestPath(path);
    const found =
      takers.get(path) ??
      routes.filter((route) => paths?.get(route)?.every((each) => each.some((pattern) => pattern.match(segments))));
    takers.set(path, found);
    const { answer, methods = [] } = answers?.find('GET', new RequestPath(path)) ?? {};
    const isFile = staticFiles?.folders.some((folder) => existsSync(join(folder, path))) ?? false;
    return answer !== undefined || methods.length > 0 || isFile || found.some((route) => route !== from);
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
