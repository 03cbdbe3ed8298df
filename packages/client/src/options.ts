import { type Metadata, type RegistryUrls, RollcallError, STATUSES } from '@rollcall/core';
import {
  type Credentials,
  CREDENTIALS_OPTIONS,
  option,
  type OptionsOf,
  type Resolved,
  resolveOptions,
} from '@rollcall/core/options';
import type { ClientTls } from '@rollcall/wire/tls';

const MAX_SECS = 2_000_000;

/** It may be async, and may return a status. False, a throw, and no answer in time mean `DOWN`; the rest `UP`. */
export type HealthCheck = (signal: AbortSignal) => unknown;

export const INSTANCE_OPTIONS = {
  /** The name by which callers find the service. */
  name: option.text({ required: true }),
  /** The port that callers dial. */
  port: option.integer({ required: true, min: 1, max: 65_535 }),
  /** When set, callers use HTTPS on this port. */
  securePort: option.integer({ min: 1, max: 65_535 }),
  /** Whether callers may use the plain port. Default: true, unless the secure port is the same one. */
  portEnabled: option.flag({ key: 'eureka.instance.non-secure-port-enabled' }),
  /** Default: `<host>:<name>:<port>`, with this machine's name unless a host is set. */
  id: option.text({ key: 'eureka.instance.instance-id' }),
  /** The name or address that callers dial. Default: `ipAddr`. */
  host: option.text(),
  /** Default: this machine's address in the preferred networks, or else the one by which it reaches the registry. */
  ipAddr: option.text({ key: 'eureka.instance.ip-address' }),
  /** CIDR ranges, or the beginnings of addresses, or regular expressions as in Spring. The first to match wins. */
  networks: option.list({ key: 'spring.cloud.inetutils.preferred-networks' }),
  /** Its data centre or availability zone. Default: none. */
  zone: option.text(),
  /** Text by key, such as `version`, which callers and the dashboard can read. */
  metadata: option.value<Metadata>(),
  /** Another name by which callers find it. Default: the name. */
  vipAddress: option.text({ key: 'eureka.instance.virtual-host-name' }),
  /** The same for its secure port. Default: the name. */
  secureVipAddress: option.text({ key: 'eureka.instance.secure-virtual-host-name' }),
  /** Eureka's group of apps, which Rollcall only passes on. Default: none. */
  appGroupName: option.text({ key: 'eureka.instance.app-group-name' }),
  /** Its home page, as a URL or a path on this instance. */
  homePageUrl: option.text({
    default: '/',
    key: 'eureka.instance.home-page-url',
    aliases: ['eureka.instance.home-page-url-path'],
  }),
  /** Its status page, as a URL or a path on this instance. */
  statusPageUrl: option.text({
    default: '/actuator/info',
    key: 'eureka.instance.status-page-url',
    aliases: ['eureka.instance.status-page-url-path'],
  }),
  /** Its health check, as a URL or a path on this instance. */
  healthCheckUrl: option.text({
    default: '/actuator/health',
    key: 'eureka.instance.health-check-url',
    aliases: ['eureka.instance.health-check-url-path'],
  }),
  /** The status with which it registers. */
  status: option.choice(STATUSES, { default: 'UP', key: 'eureka.instance.initial-status' }),
  /** The seconds between heartbeats. */
  renewalIntervalSecs: option.integer({
    default: 30,
    min: 1,
    max: MAX_SECS,
    key: 'eureka.instance.lease-renewal-interval-in-seconds',
  }),
  /** The seconds after the last heartbeat at which it is evicted. Default: 90, or three intervals if that is more. */
  leaseDurationSecs: option.integer({
    min: 1,
    max: MAX_SECS,
    key: 'eureka.instance.lease-expiration-duration-in-seconds',
  }),
  /** Decides the status in the registry. Default: none. */
  healthCheck: option.value<HealthCheck>(),
  /** How often the health check runs. */
  healthCheckIntervalMs: option.duration({ default: 5_000, min: 1 }),
  /** A health check that takes longer means `DOWN`. */
  healthCheckTimeoutMs: option.duration({ default: 3_000, min: 1 }),
};

/** How this process appears in the registry. A name and a port are enough. */
export interface InstanceOptions extends OptionsOf<typeof INSTANCE_OPTIONS> {}

export const REGISTRY_DNS_OPTIONS = {
  /** The registries' TXT records begin at `txt.<region>.<domain>`. */
  domain: option.text({ required: true }),
  /** The region in that name. */
  region: option.text({ default: 'us-east-1' }),
  /** The port of registries found in DNS. */
  port: option.integer({ default: 8761, min: 1, max: 65_535, key: 'eureka.client.eureka-server-port' }),
  /** The path of registries found in DNS. */
  path: option.text({ default: 'eureka', key: 'eureka.client.eureka-server-u-r-l-context' }),
  /** Whether the registries are called over HTTPS. */
  secure: option.flag({ default: false }),
  /** How often DNS is asked again. */
  refreshIntervalMs: option.duration({
    default: 300_000,
    min: 1,
    inSeconds: true,
    key: 'eureka.client.eureka-service-url-poll-interval-seconds',
  }),
  /** Name servers, as `address[:port]`. Default: the system's. */
  servers: option.list(),
};

/** Finds the registry through Eureka's TXT records, starting at `txt.<region>.<domain>`. */
export interface RegistryDnsOptions extends OptionsOf<typeof REGISTRY_DNS_OPTIONS> {}

export const DISCOVERY_CLIENT_OPTIONS = {
  /** URLs in order of preference, or URLs by zone. */
  registry: option.value<RegistryUrls>({ default: 'http://localhost:8761' }),
  /** Used in place of `registry`. */
  registryDns: option.nested<RegistryDnsOptions>(REGISTRY_DNS_OPTIONS),
  /** Registries in this zone are tried first. Default: the instance's zone. */
  zone: option.text(),
  /** Basic credentials for URLs that have none of their own. */
  credentials: option.nested<Credentials>(CREDENTIALS_OPTIONS),
  /** A bearer token for URLs that have no credentials. */
  token: option.text(),
  /** Certificates to trust and to show. Default: those that Node.js trusts. */
  tls: option.value<ClientTls>(),
  /** The same for every HTTP client that finds its service through this one. Default: those that Node.js trusts. */
  serviceTls: option.value<ClientTls>(),
  /** Leave it out to look services up without registering. */
  instance: option.nested<InstanceOptions>(INSTANCE_OPTIONS),
  /** False to register without looking anything up. */
  fetch: option.flag({ default: true, key: 'eureka.client.fetch-registry' }),
  /** Follow only these apps, and this instance's own. */
  services: option.list({ key: 'rollcall.client.services' }),
  /** Other regions to fetch, each with its zones. Zones named as on AWS, `us-west-2a`, need not be listed. */
  remoteRegions: option.value<Readonly<Record<string, readonly string[]>>>(),
  /** False to poll even where the registry has a watch stream. */
  watch: option.flag({ default: true, key: 'rollcall.client.watch' }),
  /** False to fetch in full at every poll. */
  deltas: option.flag({ default: true }),
  /** How often a registry with no watch stream is asked for changes. */
  pollIntervalMs: option.duration({
    default: 30_000,
    min: 1,
    inSeconds: true,
    key: 'eureka.client.registry-fetch-interval-seconds',
  }),
  /** Makes `start()` reject when it cannot register or fetch. */
  failFast: option.flag({ default: false }),
  /** The longest that `start()` waits for the cache, and then to register, unless it is to fail fast. */
  startTimeoutMs: option.duration({ default: 5_000, min: 1 }),
  /** Keeps a copy of the cache here, to start from when no registry answers. */
  backupFile: option.text({ key: 'rollcall.client.backup-file' }),
  /** False keeps a service or a gateway from reporting its traffic to the registry. */
  reports: option.flag({ default: true, key: 'rollcall.client.reports' }),
  /** False to leave the record to expire. */
  deregisterOnStop: option.flag({ default: true, key: 'eureka.client.should-unregister-on-shutdown' }),
  /** For each try at registering, renewing or cancelling. */
  heartbeatTimeoutMs: option.duration({ default: 5_000, min: 1, key: 'rollcall.client.heartbeat-timeout' }),
  /** For each try at a fetch, or at opening the watch stream. */
  fetchTimeoutMs: option.duration({ default: 10_000, min: 1, key: 'rollcall.client.fetch-timeout' }),
  /** The longest wait between tries while no registry answers. */
  maxBackoffMs: option.duration({ default: 5_000, min: 1, key: 'rollcall.client.max-backoff' }),
  /** How long a registry that failed is tried only as a last resort. */
  quarantineMs: option.duration({ default: 30_000, min: 1 }),
  logger: option.logger,
  clock: option.clock,
  random: option.random,
};

export interface DiscoveryClientOptions extends OptionsOf<typeof DISCOVERY_CLIENT_OPTIONS> {}

export type ResolvedOptions = Resolved<typeof DISCOVERY_CLIENT_OPTIONS>;

export function resolveClientOptions(given: DiscoveryClientOptions): ResolvedOptions {
  const { services } = given;
  if (services !== undefined && !(Array.isArray(services) && services.length > 0)) {
    throw new RollcallError('INVALID_OPTION', 'Set services to a list of at least one name, or leave it out for all.');
  }
  return resolveOptions('The discovery client', DISCOVERY_CLIENT_OPTIONS, given);
}
