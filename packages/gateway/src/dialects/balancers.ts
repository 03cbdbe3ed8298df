import { balancerOptionsFrom, staticServerList } from '@rollcall/balancer';
import { balancerPrefixesOf } from '@rollcall/balancer/settings';
import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { formatAddress } from '@rollcall/core/addresses';
import { prefixed, readLayers } from '@rollcall/core/settings';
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
  const listed = ['rollcall.balancer', SIMPLE_INSTANCES].flatMap((prefix) => settings.names(prefix));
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
  return { ...(uris && { serverList: staticServerList(uris) }), ...options, ...(vipAddress && { vipAddress }) };
}
