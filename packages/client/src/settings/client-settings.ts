import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { parseEndpoints, withoutCredentials } from '@rollcall/core/addresses';
import { readOptions } from '@rollcall/core/options';
import { listsByName, relaxed } from '@rollcall/core/settings';
import { commaItems } from '@rollcall/core/text';
import { renewable, storedKeyPair } from '@rollcall/wire/tls';
import { DISCOVERY_CLIENT_OPTIONS, type DiscoveryClientOptions, REGISTRY_DNS_OPTIONS } from '../options';
import { INSTANCE_SETTINGS, instanceOptionsFrom, SECONDS } from './instance-settings';

const DEFAULT_REGION = 'us-east-1';

// prettier-ignore
export const CLIENT_SETTINGS = {
  enabled: { key: 'eureka.client.enabled', type: 'boolean', about: 'False to neither register nor fetch.' },
  register: { key: 'eureka.client.register-with-eureka', type: 'boolean', about: 'Default true.' },
  defaultUrls: { key: 'eureka.client.service-url.default-zone', type: 'list', secret: true, about: 'Registry URLs. Default `http://localhost:8761/eureka/`.' },
  urlsByZone: { key: 'eureka.client.service-url', type: 'map', about: 'Registry URLs for each availability zone.' },
  region: { key: 'eureka.client.region', type: 'text', about: 'Default `us-east-1`.' },
  zonesByRegion: { key: 'eureka.client.availability-zones', type: 'map', about: 'The zones of each region.' },
  preferSameZone: { key: 'eureka.client.prefer-same-zone-eureka', type: 'boolean', about: 'Try registries in the own zone first. Default true.' },
  remoteRegions: { key: 'eureka.client.fetch-remote-regions-registry', type: 'list', about: 'Other regions to fetch.' },
  useDns: { key: 'eureka.client.use-dns-for-fetching-service-urls', type: 'boolean', about: 'Find the registry in DNS TXT records. Default false.' },
  dnsDomain: { key: 'eureka.client.eureka-server-d-n-s-name', type: 'text', about: 'The domain of those records.' },
  disableDelta: { key: 'eureka.client.disable-delta', type: 'boolean', about: 'Fetch in full at every poll. Default false.' },
  timeoutSecs: { key: 'eureka.client.eureka-server-read-timeout-seconds', ...SECONDS, about: 'For every request to the registry, unless `rollcall.client` sets one apart.' },
  enforceRegistration: { key: 'eureka.client.should-enforce-registration-at-init', type: 'boolean', about: 'Fail at start when no registry answers. Default false.' },
  enforceFetch: { key: 'eureka.client.should-enforce-fetch-registry-at-init', type: 'boolean', about: 'The same.' },
  token: { key: 'rollcall.client.token', type: 'text', secret: true, about: 'A bearer token for the registry.' },
  ca: { key: 'rollcall.client.tls.trust-certificate', type: 'file', about: 'PEM certificates to trust for the registry.' },
  cert: { key: 'rollcall.client.tls.certificate', type: 'file', about: 'A PEM client certificate.' },
  key: { key: 'rollcall.client.tls.private-key', type: 'file', about: 'Its PEM key.' },
  pfx: { key: 'eureka.client.tls.key-store', type: 'file', about: 'A client certificate and key, as a JKS or PKCS #12 store.' },
  passphrase: { key: 'eureka.client.tls.key-store-password', type: 'text', secret: true, about: 'The password of the store or the key.' },
  keyPassword: { key: 'eureka.client.tls.key-password', type: 'text', secret: true, about: "The password of a JKS store's key, if it differs." },
} as const satisfies SettingsSchema;

// prettier-ignore
export const SERVICE_TLS_SETTINGS = {
  ca: { key: 'rollcall.client.service-tls.trust-certificate', type: 'file', about: "PEM certificates to trust for other services, in all of a service's HTTP clients." },
  cert: { key: 'rollcall.client.service-tls.certificate', type: 'file', about: 'A PEM client certificate to show them.' },
  key: { key: 'rollcall.client.service-tls.private-key', type: 'file', about: 'Its PEM key.' },
} as const satisfies SettingsSchema;

/** Turns `eureka.client.*` and `eureka.instance.*` into options, so that a Node service can share a Spring team's file. */
export function clientOptionsFrom(settings: SettingsReader): DiscoveryClientOptions {
  const options = connectionOptionsFrom(settings);
  if (!wantsRegistration(settings)) return options;
  const instance = instanceOptionsFrom(settings);
  const { name, port = settings.read({ port: INSTANCE_SETTINGS.serverPort }).port ?? 8080 } = instance;
  if (name === undefined) throw settings.refuse(INSTANCE_SETTINGS.applicationName, 'is not set; it names the service');
  if (port === 0) throw settings.refuse(INSTANCE_SETTINGS.serverPort, 'is 0, and the client must know the real port');
  return { ...options, instance: { ...instance, name, port } };
}

export function wantsRegistration(settings: SettingsReader): boolean {
  const { enabled = true, register = true } = settings.read(CLIENT_SETTINGS);
  return enabled && register;
}

/** All but the instance. What the settings leave out is undefined. */
export function connectionOptionsFrom(settings: SettingsReader): DiscoveryClientOptions {
  const values = settings.read(CLIENT_SETTINGS);
  const declared = readOptions(settings, DISCOVERY_CLIENT_OPTIONS);
  const dns = readOptions(settings, REGISTRY_DNS_OPTIONS);
  const { enabled = true, region = DEFAULT_REGION } = values;
  const zones = listUnder(values.zonesByRegion, region);
  const urls = registryUrlsFrom(settings);
  const { metadata } = settings.read({ metadata: INSTANCE_SETTINGS.metadata });
  const milliseconds = (seconds: number | undefined): number | undefined => seconds && seconds * 1000;
  if (values.useDns && !values.dnsDomain)
    throw settings.refuse(CLIENT_SETTINGS.useDns, `needs ${CLIENT_SETTINGS.dnsDomain.key}`);
  const access = registryAccessFrom(settings);
  const allUrls = Object.values(urls ?? {}).flat();
  if (access.token && allUrls.length > 0 && allUrls.every((url) => withoutCredentials(url) !== url))
    settings.warn?.(CLIENT_SETTINGS.token, "has no effect, as the registry's URL has credentials of its own");

  return {
    ...declared,
    fetch: enabled && declared.fetch,
    ...access,
    serviceTls: serviceTlsFrom(settings),
    registry: urls && Object.keys(urls).join() === 'defaultZone' ? urls.defaultZone : urls,
    registryDns: values.useDns && values.dnsDomain ? { ...dns, domain: values.dnsDomain, region } : undefined,
    zone: values.preferSameZone === false ? zones[0] : (metadata?.zone ?? zones[0]),
    remoteRegions:
      values.remoteRegions &&
      Object.fromEntries(values.remoteRegions.map((name) => [name, listUnder(values.zonesByRegion, name)])),
    deltas: values.disableDelta === undefined ? undefined : !values.disableDelta,
    failFast: values.enforceRegistration === true ? true : (values.enforceFetch ?? values.enforceRegistration),
    heartbeatTimeoutMs: declared.heartbeatTimeoutMs ?? milliseconds(values.timeoutSecs),
    fetchTimeoutMs: declared.fetchTimeoutMs ?? milliseconds(values.timeoutSecs),
  };
}

function serviceTlsFrom(settings: SettingsReader): DiscoveryClientOptions['serviceTls'] {
  const read = () => {
    const { ca, cert, key } = settings.read(SERVICE_TLS_SETTINGS);
    if (Boolean(cert) !== Boolean(key))
      throw settings.refuse('rollcall.client.service-tls', 'needs both certificate and private-key, or neither');
    return { ca, cert, key };
  };
  const tls = read();
  const source = { files: settings.filesNamedBy?.(SERVICE_TLS_SETTINGS) ?? [], read };
  return (tls.ca ?? tls.cert) ? renewable('The certificate for services', tls, source) : undefined;
}

/** The token and the certificates with which registries are called. */
export function registryAccessFrom(settings: SettingsReader): Pick<DiscoveryClientOptions, 'token' | 'tls'> {
  const { token, ca, cert, key, pfx, passphrase, keyPassword } = CLIENT_SETTINGS;
  const schema = { ca, cert, key, pfx, passphrase, keyPassword };
  const read = () => {
    const { keyPassword: ownPassword, ...files } = settings.read(schema);
    const stored = files.pfx && storedKeyPair(settings, pfx, { ...files, pfx: files.pfx, keyPassword: ownPassword });
    return { ...files, ...stored };
  };
  const tls = read();
  const source = { files: settings.filesNamedBy?.(schema) ?? [], read };
  return {
    token: settings.read({ token }).token?.trim(),
    tls: (tls.ca ?? tls.cert ?? tls.pfx) ? renewable('The certificate for registries', tls, source) : undefined,
  };
}

/** The registries of the own region by zone, with `defaultZone` for the default ones. */
export function registryUrlsFrom(settings: SettingsReader): Record<string, string[]> | undefined {
  const { urlsByZone, defaultUrls, zonesByRegion, region } = CLIENT_SETTINGS;
  const values = settings.read({ urlsByZone, defaultUrls, zonesByRegion, region });
  const zones = listUnder(values.zonesByRegion, values.region ?? DEFAULT_REGION);
  const byZone = zones
    .map((zone) => [zone, listUnder(values.urlsByZone, zone)] as const)
    .filter(([, urls]) => urls.length > 0);
  // As in Spring, the default URLs stand in for each zone that has none.
  const standIns = byZone.length === 0 || byZone.length < zones.length ? values.defaultUrls : undefined;
  const registry = Object.fromEntries(standIns ? [...byZone, ['defaultZone', standIns]] : byZone);
  if (Object.keys(registry).length === 0) return undefined;
  try {
    parseEndpoints(registry);
  } catch {
    throw settings.refuse(
      byZone.length > 0 ? urlsByZone : defaultUrls,
      'has a URL that is not valid; expected one like http://localhost:8761/eureka/',
    );
  }
  return registry;
}

/** A map's value as a list, whether it was written with commas or as a YAML list. */
function listUnder(map: Record<string, string> | undefined, key: string): string[] {
  const letters = (text: string): string => relaxed(text).replaceAll('.', '');
  return [...listsByName(map)].flatMap(([name, lists]) =>
    letters(name) === letters(key) ? commaItems(lists.join()) : [],
  );
}
