export type { LookupOptions } from './cache/lookups';
export { DiscoveryClient } from './discovery-client';
export type { DiscoveryEvents } from './events';
export type { DiscoveryClientOptions, HealthCheck, InstanceOptions, RegistryDnsOptions } from './options';
export {
  clientOptionsFrom,
  connectionOptionsFrom,
  instanceOptionsFrom,
  registryAccessFrom,
  registryUrlsFrom,
} from './settings';
export { RegistryAdmin, type RegistryAdminOptions } from './registry-admin';
