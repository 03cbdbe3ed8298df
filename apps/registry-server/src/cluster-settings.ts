import { registryAccessFrom, registryUrlsFrom } from '@rollcall/client/internal';
import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { commaItems, listsByName, parseEndpoint, splitUrls } from '@rollcall/core/internal';
import type { PeerReplicationOptions, RedisReplicationOptions, RemoteRegionsOptions } from '@rollcall/registry';
import { redisOptionsFrom } from '@rollcall/service/internal';

// prettier-ignore
export const CLUSTER_SETTINGS = {
  timeoutMs: { key: 'rollcall.registry.replication.timeout', type: 'duration', min: 1, max: 600_000, about: 'For one exchange with a peer or Redis. Default 5s.' },
  startTimeoutMs: { key: 'rollcall.registry.replication.start-timeout', type: 'duration', about: 'The longest that a starting node refuses reads. Default 30s.' },
  maxQueued: { key: 'eureka.server.max-elements-in-peer-replication-pool', type: 'integer', min: 1, max: 100_000_000, about: 'Instances waiting to be sent to one peer, or to Redis. Default 10,000.' },
  namespace: { key: 'rollcall.registry.redis.namespace', type: 'text', about: 'Keeps registries in one Redis apart. Default `registry`.' },
  streamLength: { key: 'rollcall.registry.redis.stream-length', type: 'integer', min: 1, about: 'Batches kept in the stream. Default 5,000.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const REGION_SETTINGS = {
  urls: { key: 'eureka.server.remote-region-urls-with-name', type: 'map', secret: true, about: 'The URL of a registry in each remote region.' },
  apps: { key: 'eureka.server.remote-region-app-whitelist', type: 'map', about: 'The only apps to take from a region, or under `global` from any. Default: all.' },
  pollSecs: { key: 'eureka.server.remote-region-registry-fetch-interval', type: 'integer', min: 1, max: 2_000_000, about: 'In seconds. Default 30.' },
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
  const { namespace, streamLength, ...shared } = settings.read(CLUSTER_SETTINGS);
  const access = registryAccessFrom(settings);
  const redis = redisOptionsFrom(settings);
  const regions = regionsFrom(settings);
  return {
    peers: { ...shared, ...access, peers: peerUrlsFrom(settings) },
    redis: redis && { ...shared, ...redis, namespace, streamLength },
    regions: regions && { ...regions, ...access },
  };
}

function regionsFrom(settings: SettingsReader): RemoteRegionsOptions | undefined {
  const { urls = {}, apps = {}, pollSecs, disableDelta, disableFallback } = settings.read(REGION_SETTINGS);
  if (Object.keys(urls).length === 0) return undefined;
  for (const [region, url] of Object.entries(urls)) {
    try {
      parseEndpoint(url);
    } catch {
      throw settings.refuse(
        `${REGION_SETTINGS.urls.key}.${region}`,
        'is not a valid URL; expected one like http://host:8761/eureka/',
      );
    }
  }
  return {
    urls,
    apps: Object.fromEntries(Array.from(listsByName(apps), ([region, lists]) => [region, commaItems(lists.join())])),
    pollIntervalMs: pollSecs && pollSecs * 1000,
    deltas: !disableDelta,
    mergeByDefault: !disableFallback,
  };
}
