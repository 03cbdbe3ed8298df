import { DiscoveryClient } from '@rollcall/client';
import { messageOf, quote, silentLogger } from '@rollcall/core/internal';
import { createGateway, type GatewayRules, type RouteDefinition, type StepDefinition } from '@rollcall/gateway';
import { argumentsOf, defaultRouteFor, nameOf } from '@rollcall/gateway/internal';
import type { Settings } from '@rollcall/settings';
import { readFrontSettings } from './front';
import { Membership } from './membership';
import { readRules } from './rules';
import { REVIEW_RULES } from './settings';

/** Builds the gateway as a start would, and opens nothing. */
export async function check(settings: Settings) {
  const { client } = readFrontSettings(settings);
  new Membership(settings, silentLogger);
  const { rules } = await readRules(settings);
  const faults = await Promise.all((rules.routes ?? []).map((route) => faultOf(route, rules)));
  const sound = rules.routes?.filter((_route, index) => faults[index] === undefined);
  const gateway = createGateway({ ...rules, routes: sound, discovery: new DiscoveryClient(client) });
  const { automaticRoutes = {} } = rules;
  const { routeFor = defaultRouteFor, ignoredServices = [] } = automaticRoutes || {};
  const automatic =
    automaticRoutes && !ignoredServices.includes('*') ? [{ ...routeFor('SERVICE'), id: '(each service)' }] : [];
  const routes = [...gateway.routes(), ...automatic].map(({ id, uri, predicates = [], filters = [] }) => ({
    id,
    matches: predicates.map(withArguments),
    uri,
    // Their arguments may hold a secret from the environment.
    filters: filters.map(nameOf),
  }));
  await gateway.stop();
  const errors = faults.filter((fault) => fault !== undefined);
  return { errors, warnings: [...settings.review(REVIEW_RULES), ...deadEnds(rules)], routes };
}

/** A start stops at the first bad route, so each is built alone. */
async function faultOf(
  route: RouteDefinition,
  { predicates, routeFilters, keyResolvers }: GatewayRules,
): Promise<string | undefined> {
  try {
    await createGateway({ routes: [route], predicates, routeFilters, keyResolvers }).stop();
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

/** In Spring a controller answers these, which is easy to forget. */
function deadEnds({ routes = [], local = {} }: GatewayRules): string[] {
  const valuesOf = (step: StepDefinition): string[] =>
    argumentsOf(step).flatMap(([, value]) => [value].flat().map(String));
  const mayTake = ({ predicates = [] }: RouteDefinition, path: string): boolean =>
    predicates
      .filter((step) => nameOf(step) === 'Path')
      .every((step) => valuesOf(step).some((pattern) => path.startsWith(pattern.replace(/\/?[*?{].*/s, ''))));
  return routes.flatMap((route) =>
    [route.uri, ...(route.filters ?? []).flatMap(valuesOf)]
      .flatMap((value) => /^forward:(\/[^?{]*?)\/?$/.exec(value)?.[1] ?? [])
      .filter((path) => !Object.hasOwn(local, path) && !routes.some((other) => other !== route && mayTake(other, path)))
      .map(
        (path) =>
          `The route ${quote(route.id)} forwards to ${path}, where nothing answers; add it to rollcall.gateway.local.`,
      ),
  );
}

function withArguments(step: StepDefinition): string {
  if (typeof step === 'string') return step;
  const values = Object.values(step.args ?? {}).filter((value) => typeof value !== 'boolean');
  return `${step.name}=${values.join()}`;
}
