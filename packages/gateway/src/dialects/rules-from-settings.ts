import { type BreakerSettings, breakerSettingsFrom } from '@rollcall/breaker';
import type { SettingsReader } from '@rollcall/core';
import { layered } from '@rollcall/core/collections';
import { readOptions } from '@rollcall/core/options';
import type { GatewayModule, GatewayRules } from '../plan/options';
import { AUTOMATIC_ROUTES_OPTIONS } from '../routing/exposure';
import { balancersFrom } from './balancers';
import { AUTOMATIC_SETTINGS, ownRulesFrom } from './own';
import { serverRulesFrom } from './server';
import { circuitsFrom } from './spring/resilience4j';
import { springGatewayRulesFrom } from './spring/spring-cloud-gateway';
import { ZUUL_SETTINGS, zuulRulesFrom } from './zuul';

/** Turns `zuul.*`, `spring.cloud.gateway.*`, `ribbon.*` and `rollcall.gateway.*` into rules, with users' modules added. */
export function gatewayRulesFrom(settings: SettingsReader, modules: readonly GatewayModule[] = []): GatewayRules {
  const server = serverRulesFrom(settings);
  const zuul = zuulRulesFrom(settings);
  const spring = springGatewayRulesFrom(settings, server.basePath);
  const own = ownRulesFrom(settings);
  const layers: GatewayRules[] = [zuul ?? {}, spring ?? {}, own, ...modules];
  const joined = <Item>(pick: (layer: GatewayRules) => readonly Item[] | undefined): Item[] =>
    layers.flatMap((layer) => pick(layer) ?? []);
  const merged = <Value>(
    pick: (layer: GatewayRules) => Readonly<Record<string, Value>> | undefined,
  ): Record<string, Value> => Object.fromEntries(joined((layer) => Object.entries(pick(layer) ?? {})));

  const { enabled, ownName = 'gateway' } = settings.read(AUTOMATIC_SETTINGS);
  const { ignoredServices = [], ...exposure } = readOptions(settings, AUTOMATIC_ROUTES_OPTIONS);
  const declared = spring?.automaticRoutes ?? zuul?.automaticRoutes ?? {};
  const automatic = declared || {};
  const isOwnNameExposed = exposure.exposedServices?.includes(ownName.toLowerCase());
  const routes = joined((layer) => layer.routes);

  return {
    ...layered<GatewayRules>(server, zuul, spring, own),
    routes,
    automaticRoutes: (enabled ?? declared !== false) && {
      ...automatic,
      ...exposure,
      ignoredServices: [
        ...(automatic.ignoredServices ?? []),
        ...ignoredServices,
        ...(isOwnNameExposed ? [] : [ownName]),
      ],
    },
    balancer: balancersFrom(settings, routes),
    circuits: circuitsFrom(settings),
    ignoredPatterns: joined((layer) => layer.ignoredPatterns),
    disabledFilters: joined((layer) => layer.disabledFilters),
    trustedProxies: joined((layer) => layer.trustedProxies),
    cors: joined((layer) => layer.cors),
    filters: joined((layer) => layer.filters),
    predicates: merged((layer) => layer.predicates),
    routeFilters: merged((layer) => layer.routeFilters),
    keyResolvers: merged((layer) => layer.keyResolvers),
    local: merged((layer) => layer.local),
    fallbacks: merged((layer) => layer.fallbacks),
  };
}

/** `hystrix.*`, with Zuul's semaphores, which are the same limit under another name. */
export function gatewayBreakerSettingsFrom(settings: SettingsReader): BreakerSettings {
  const { commands = {}, ...rest } = breakerSettingsFrom(settings);
  const { maxSemaphores, services = [] } = settings.read({
    maxSemaphores: ZUUL_SETTINGS.maxSemaphores,
    services: ZUUL_SETTINGS.services,
  });
  const tuned = new Map(Object.entries(commands).map(([name, tuning]) => [name.toLowerCase(), tuning]));
  for (const [name, { maxSemaphores: maxConcurrentCalls }] of [['default', { maxSemaphores }] as const, ...services]) {
    if (maxConcurrentCalls === undefined) continue;
    tuned.set(name.toLowerCase(), layered({ maxConcurrentCalls }, tuned.get(name.toLowerCase())));
  }
  return { ...rest, commands: Object.fromEntries(tuned) };
}
