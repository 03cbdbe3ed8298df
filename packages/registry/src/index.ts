export type { RegistryApiOptions, WatchOptions } from './api/options';
export { createRegistryApi, type RegistryApi } from './api/registry-api';
export type { RegistryReads } from './catalog';
export type { RegistryEvents, SelfPreservationStatus } from './events';
export type { RegistryOptions, SelfPreservationOptions } from './options';
export { type Heartbeat, Registry, type RenewalResult, type WriteContext } from './registry';
