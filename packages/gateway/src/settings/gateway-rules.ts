import { balancerOptionsFrom, type RibbonOptions, staticServerList } from '@rollcall/balancer';
import { balancerPrefixesOf } from '@rollcall/balancer/internal';
import { type BreakerSettings, breakerSettingsFrom } from '@rollcall/breaker';
import type { SettingsReader } from '@rollcall/core';
import { layered } from '@rollcall/core/internal';
import type { GatewayModule, GatewayRules } from '../options';
import { serviceTarget } from '../routes/compile-route';
import { AUTOMATIC_SETTINGS, ownRulesFrom } from './own';
import { springGatewayRulesFrom } from './spring-cloud-gateway';
import { ZUUL_SETTINGS, zuulRulesFrom } from './zuul';

const SIMPLE_INSTANCES = 'spring.cloud.discovery.client.simple.instances';

/** Turns `zuul.*`, `spring.cloud.gateway.*`, `ribbon.*` and `rollcall.gateway.*` into rules, with users' modules added. */
export function gatewayRulesFrom(settings: SettingsReader, modules: readonly GatewayModule[] = []): GatewayRules {
  const [zuul, spring, own] = [zuulRulesFrom(settings), springGatewayRulesFrom(settings), ownRulesFrom(settings)];
  const layers: GatewayRules[] = [zuul ?? {}, spring ?? {}, own, ...modules];
  const joined = <Item>(pick: (layer: GatewayRules) => readonly Item[] | undefined): Item[] =>
    layers.flatMap((layer) => pick(layer) ?? []);
  const merged = <Value>(
    pick: (layer: GatewayRules) => Readonly<Record<string, Value>> | undefined,
  ): Record<string, Value> => Object.fromEntries(joined((layer) => Object.entries(pick(layer) ?? {})));

  const { enabled, ownName = 'gateway', ignoredServices = [], ...exposure } = settings.read(AUTOMATIC_SETTINGS);
  const declared = spring?.automaticRoutes ?? zuul?.automaticRoutes ?? {};
  const automatic = declared || {};
  const isOwnNameExposed = exposure.exposedServices?.includes(ownName.toLowerCase());
  const routes = joined((layer) => layer.routes);
  const balancer = (service: string): RibbonOptions => balancerFor(settings, service);
  // Read now for the services that routes name, so that a bad key stops start-up and not the first request.
  const named = new Set(routes.flatMap(({ uri }) => serviceTarget(uri)?.service ?? []));
  const hasKeys = (service: string): boolean =>
    [...Object.values(balancerPrefixesOf(service)), `${SIMPLE_INSTANCES}[${service}]`].some(
      (prefix) => settings.names(prefix).length > 0,
    );
  const tuned = settings.names('rollcall.balancer');
  for (const service of ['any-service', ...tuned, ...[...named].filter(hasKeys)]) balancer(service);

  return {
    ...layered<GatewayRules>({}, zuul, spring, own),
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
    balancer,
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
    tuned.set(name.toLowerCase(), layered({ maxConcurrentCalls }, tuned.get(name.toLowerCase())));
  }
  return { ...rest, commands: Object.fromEntries(tuned) };
}

function balancerFor(settings: SettingsReader, service: string): RibbonOptions {
  const key = `${SIMPLE_INSTANCES}[${service}]`;
  const fields = { uri: { key: 'uri', type: 'text', about: 'A fixed instance.' } } as const;
  const { instances } = settings.read({ instances: { key, type: 'objects', fields, about: 'Fixed instances.' } });
  const options = balancerOptionsFrom(settings, service);
  return instances ? { serverList: staticServerList(instances.flatMap(({ uri }) => uri ?? [])), ...options } : options;
}
