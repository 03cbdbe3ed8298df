import { balancerOptionsFrom, staticServerList } from '@rollcall/balancer';
import { balancerPrefixesOf } from '@rollcall/balancer/settings';
import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { formatAddress } from '@rollcall/core/addresses';
import { prefixed, readLayers } from '@rollcall/core/settings';
import type { GatewayBalancing } from '../forwarding/service-pool';
import type { GatewayRules } from '../plan/options';
import type { RouteDefinition } from '../request/route';
import { serviceTarget } from '../routing/compile-route';

export const SIMPLE_INSTANCES = 'spring.cloud.discovery.client.simple.instances';

// prettier-ignore
const INSTANCE_FIELDS = {
  uri: { key: 'uri', type: 'text', about: 'A fixed instance.' },
  host: { key: 'host', type: 'text', about: 'In place of `uri`.' },
  port: { key: 'port', type: 'integer', min: 1, max: 65_535, about: 'With `host`.' },
  isSecure: { key: 'secure', type: 'boolean', about: 'With `host`.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const SOURCE_SETTINGS = {
  vipAddresses: { key: 'DeploymentContextBasedVipAddresses', type: 'list', about: 'What the gateway looks the service up as, in place of its name.' },
  usesRegistry: { key: 'eureka.enabled', type: 'boolean', about: 'False says that `listOfServers` is meant.' },
  listClass: { key: 'NIWSServerListClassName', type: 'text', about: '`ConfigurationBasedServerList` says the same.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const STICKY_SETTINGS = {
  isSticky: { key: 'rollcall.balancer.<client>.sticky', type: 'boolean', about: '[Keeps each caller](gateway.md#sticky-sessions) of the gateway with one instance. Default false.' },
  configurations: { key: 'spring.cloud.loadbalancer.configurations', type: 'list', about: '`request-based-sticky-session` does the same. Also under `clients.<client>`, as the next two are.' },
  addsCookie: { key: 'spring.cloud.loadbalancer.sticky-session.add-service-instance-cookie', type: 'boolean', about: 'True does the same.' },
  idCookie: { key: 'spring.cloud.loadbalancer.sticky-session.instance-id-cookie-name', type: 'text', about: "With Spring's keys, a cookie in which a caller may name an instance's id. Default `sc-lb-instance-id`." },
} as const satisfies SettingsSchema;

const SPRING_BALANCING = 'spring.cloud.loadbalancer';
const SPRING_STICKY = 'request-based-sticky-session';

const REGISTRY = {
  isOn: { key: 'eureka.client.enabled', type: 'boolean', about: '' },
} as const satisfies SettingsSchema;

const KNOWN_LISTS = /(ConfigurationBased|DiscoveryEnabledNIWS|DomainExtracting)ServerList$/;

/** Gives each service's options when it is first called. */
export function balancersFrom(
  settings: SettingsReader,
  routes: readonly RouteDefinition[],
): NonNullable<GatewayRules['balancer']> {
  const balancer = (service: string) => balancerFor(settings, service);
  // Read now for every service that has keys, so that a bad one stops start-up and not the first request.
  const routed = [...new Set(routes.flatMap(({ uri }) => serviceTarget(uri)?.service ?? []))];
  const named = [...routed, ...settings.names('', { withoutEnvironment: true })].filter((service) =>
    Object.values(balancerPrefixesOf(service)).some((prefix) => settings.names(prefix).length > 0),
  );
  const listed = ['rollcall.balancer', `${SPRING_BALANCING}.clients`, SIMPLE_INSTANCES].flatMap((prefix) =>
    settings.names(prefix),
  );
  for (const service of new Set(['any-service', ...listed, ...named])) if (service !== 'zuul') balancer(service);
  return balancer;
}

function balancerFor(settings: SettingsReader, service: string) {
  const own = balancerPrefixesOf(service).ribbon;
  const options = balancerOptionsFrom(settings, service);
  const { usesRegistry, listClass } = readLayers(settings, SOURCE_SETTINGS, ['ribbon', own]);
  const { vipAddresses: [vipAddress, ...otherVips] = [] } = settings.read(prefixed(own, SOURCE_SETTINGS));
  if (otherVips.length > 0)
    settings.warn?.(`${own}.${SOURCE_SETTINGS.vipAddresses.key}`, 'has several names, and only the first is used');
  if (listClass && !KNOWN_LISTS.test(listClass))
    settings.warn?.(
      `${own}.${SOURCE_SETTINGS.listClass.key}`,
      `is not one of Ribbon's; servers come from the registry or from listOfServers`,
    );

  const hasRegistry = settings.names('eureka.client.service-url').length > 0 && settings.read(REGISTRY).isOn !== false;
  const meansList = usesRegistry === false || listClass?.endsWith('ConfigurationBasedServerList');
  if (options.serverList && hasRegistry && !meansList)
    settings.warn?.(
      `${own}.listOfServers`,
      'is used in place of the registry, where Ribbon would pass it over; remove it, or set ribbon.eureka.enabled to false',
    );

  const key = `${SIMPLE_INSTANCES}[${service}]`;
  const { instances } = settings.read({ instances: { key, type: 'objects', fields: INSTANCE_FIELDS, about: '' } });
  const uris = instances?.map(({ uri, host, port, isSecure }, index) => {
    if (uri === undefined && host === undefined)
      throw settings.refuse(`${key}[${index}]`, 'needs a uri, or a host and a port');
    return uri ?? `${isSecure ? 'https' : 'http'}://${formatAddress(host ?? '', port ?? (isSecure ? 443 : 80))}`;
  });
  return {
    ...(uris && { serverList: staticServerList(uris) }),
    ...options,
    ...(vipAddress && { vipAddress }),
    sticky: stickinessOf(settings, service),
  };
}

function stickinessOf(settings: SettingsReader, service: string): GatewayBalancing['sticky'] {
  const layerOf = (name: string, springPrefix: string) => {
    const keyed = Object.entries(STICKY_SETTINGS).map(([field, setting]) => {
      const key = setting.key.replace('.<client>', () => `[${name}]`).replace(SPRING_BALANCING, () => springPrefix);
      return [field, { ...setting, key }];
    });
    const values = settings.read(Object.fromEntries(keyed) as typeof STICKY_SETTINGS);
    if (values.configurations?.some((each) => each !== SPRING_STICKY && each !== 'default'))
      settings.warn?.(
        `${springPrefix}.configurations`,
        'has no effect, but for sticky sessions; instances are chosen by the keys under ribbon',
      );
    return values;
  };
  const {
    isSticky,
    configurations,
    addsCookie,
    idCookie = 'sc-lb-instance-id',
  } = {
    ...layerOf('default', SPRING_BALANCING),
    ...layerOf(service, `${SPRING_BALANCING}.clients[${service}]`),
  };
  return isSticky ?? ((addsCookie === true || configurations?.includes(SPRING_STICKY)) && { idCookie });
}
