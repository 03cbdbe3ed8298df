// The declarations of the options that have settings keys.
export { REGISTRY_API_OPTIONS } from './api/options';
export { DNS_SERVER_OPTIONS } from './dns/options';
export { REGISTRY_OPTIONS } from './leases/options';
export { MIRRORS_OPTIONS } from './mirrors/mirrors';
export { REMOTE_REGIONS_OPTIONS } from './regions/remote-regions';
export { REPLICATION_OPTIONS } from './replication/options';
export { REDIS_REPLICATION_OPTIONS } from './replication/redis/redis-replication';
