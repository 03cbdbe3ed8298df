export type { RegistryApiOptions, WatchOptions } from './api/options';
export type { RecentHistory } from './api/recent-changes';
export { createRegistryApi, type RegistryApi } from './api/registry-api';
export type { RegistryStatus } from './api/status-routes';
export type { CircuitOptions } from './circuits/instance-streams';
export type { CircuitSummary } from './circuits/sum';
export type { DnsOutcome, RegistryDnsServerOptions } from './dns/options';
export { RegistryDnsServer } from './dns/registry-dns-server';
export type { Minute, Timeline, TimelineEntry } from './history/types';
export type { RegistryReads } from './leases/catalog';
export type { RegistryEvents, SelfPreservationStatus } from './leases/events';
export type { LinkStatus } from './leases/link-status';
export type { RegistryOptions, SelfPreservationOptions } from './leases/options';
export { type DatedWrite, type Heartbeat, Registry, type RenewalResult, type WriteContext } from './leases/registry';
export type { ConsulMirrorOptions } from './mirrors/consul/options';
export type { KubernetesMirrorOptions } from './mirrors/kubernetes/options';
export { Mirrors, type MirrorsOptions } from './mirrors/mirrors';
export type {
  BlindSpot,
  CircuitsUpdate,
  Edge,
  InstanceTrouble,
  Overview,
  Problem,
  RouteOverview,
  ServiceOverview,
  Traffic,
  VersionOverview,
} from './overview/types';
export { RemoteRegions, type RemoteRegionsOptions } from './regions/remote-regions';
export type { ReplicationOptions } from './replication/options';
export { type PeerReplicationOptions, PeerReplication } from './replication/peers/peer-replication';
export { type RedisReplicationOptions, RedisReplication } from './replication/redis/redis-replication';
export { StateFile, type StateFileOptions } from './state-file/state-file';
