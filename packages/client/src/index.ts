export type { LookupOptions, VipLookupOptions } from './cache/lookups';
export { DiscoveryClient } from './discovery-client';
export type { DiscoveryEvents } from './events';
export type { DiscoveryClientOptions, HealthCheck, InstanceOptions, RegistryDnsOptions } from './options';
export { clientOptionsFrom } from './settings/client-settings';
