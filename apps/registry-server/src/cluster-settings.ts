import { registryAccessFrom, registryUrlsFrom } from '@rollcall/client/settings';
import type { Setting, SettingsReader, SettingsSchema } from '@rollcall/core';
import { parseEndpoint, splitUrls } from '@rollcall/core/addresses';
import { readOptions } from '@rollcall/core/options';
import { listsByName } from '@rollcall/core/settings';
import { commaItems } from '@rollcall/core/text';
import type { PeerReplicationOptions, RedisReplicationOptions, RemoteRegionsOptions } from '@rollcall/registry';
import { REDIS_REPLICATION_OPTIONS, REMOTE_REGIONS_OPTIONS, REPLICATION_OPTIONS } from '@rollcall/registry/options';
import { redisOptionsFrom } from '@rollcall/server';

// prettier-ignore
export const REGION_SETTINGS = {
  urls: { key: 'eureka.server.remote-region-urls-with-name', type: 'map', secret: true, about: 'The URL of a registry in each remote region.' },
  apps: { key: 'eureka.server.remote-region-app-whitelist', type: 'map', about: 'The only apps to take from a region, or under `global` from any. Default: all.' },
  disableDelta: { key: 'eureka.server.disable-delta-for-remote-regions', type: 'boolean', about: 'Fetch in full each time. Default false.' },
  disableFallback: { key: 'eureka.server.disable-transparent-fallback-to-other-region', type: 'boolean', about: 'List remote instances only for `?regions=`. Default false.' },
} as const satisfies SettingsSchema;

export interface ClusterSettings {
  peers: PeerReplicationOptions;
  redis: RedisReplicationOptions | undefined;
  regions: RemoteRegionsOptions | undefined;
}

/** As in Eureka, the peers are the registries that the server's own client would use. */
export function peerUrlsFrom(settings: SettingsReader): string[] {
  return Object.values(registryUrlsFrom(settings) ?? {}).flatMap(splitUrls);
}

export function clusterSettingsFrom(settings: SettingsReader): ClusterSettings {
  const declared = readOptions(settings, REDIS_REPLICATION_OPTIONS);
  const access = registryAccessFrom(settings);
  const redis = redisOptionsFrom(settings);
  const regions = regionsFrom(settings);
  return {
    peers: { ...readOptions(settings, REPLICATION_OPTIONS), ...access, peers: peerUrlsFrom(settings) },
    redis: redis && { ...declared, ...redis },
    regions: regions && { ...regions, ...access },
  };
}

/** Refuses the setting that holds the URL, if that is not valid. */
export function eurekaUrlOf(url: string, setting: Setting | string, settings: SettingsReader): string {
  try {
    return parseEndpoint(url).eurekaUrl;
  } catch {
    throw settings.refuse(setting, 'is not a valid URL; expected one like http://host:8761/eureka/');
  }
}

function regionsFrom(settings: SettingsReader): RemoteRegionsOptions | undefined {
  const { urls = {}, apps = {}, disableDelta, disableFallback } = settings.read(REGION_SETTINGS);
  const declared = readOptions(settings, REMOTE_REGIONS_OPTIONS);
  if (Object.keys(urls).length === 0) return undefined;
  for (const [region, url] of Object.entries(urls)) eurekaUrlOf(url, `${REGION_SETTINGS.urls.key}.${region}`, settings);
  return {
    urls,
    apps: Object.fromEntries(Array.from(listsByName(apps), ([region, lists]) => [region, commaItems(lists.join())])),
    ...declared,
    deltas: !disableDelta,
    mergeByDefault: !disableFallback,
  };
}
