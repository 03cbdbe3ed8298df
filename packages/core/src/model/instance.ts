import { grouped } from '../collections/grouped';
import type { Status } from './status';

export type Metadata = Readonly<Record<string, string>>;

export interface Port {
  readonly number: number;
  readonly enabled: boolean;
}

export type DataCenter =
  { readonly name: 'MyOwn' | 'Netflix' } | { readonly name: 'Amazon'; readonly metadata: Metadata };

/** The terms that the instance asked for, and the registry's record of it. Times are epoch milliseconds, 0 if unset. */
export interface Lease {
  readonly renewalIntervalSecs: number;
  readonly durationSecs: number;
  readonly registeredAtMs: number;
  readonly renewedAtMs: number;
  readonly evictedAtMs: number;
  readonly upSinceMs: number;
  /** The instance gave a short duration and no interval, so the default interval does not lengthen its lease. */
  readonly intervalIsImplicit?: true;
}

export type Action = 'ADDED' | 'MODIFIED' | 'DELETED';

/** One running copy of a service. Records are never changed in place, so they can be shared and compared by identity. */
export interface Instance {
  /** Unique within the app, and case-sensitive. */
  readonly id: string;
  /** The client sent no id, so its host name or Amazon id serves as one and is not written as `instanceId`. */
  readonly idIsImplicit: boolean;
  /** Always in upper case. */
  readonly app: string;
  readonly hostName: string;
  readonly ipAddr: string;
  readonly status: Status;
  /** The status that an operator imposed; `UNKNOWN` when there is none. */
  readonly overriddenStatus: Status;
  readonly port: Port;
  readonly securePort: Port;
  readonly countryId: number;
  readonly dataCenter: DataCenter;
  readonly lease: Lease;
  readonly metadata: Metadata;
  readonly sid?: string;
  readonly appGroupName?: string;
  readonly homePageUrl?: string;
  readonly statusPageUrl?: string;
  readonly healthCheckUrl?: string;
  readonly secureHealthCheckUrl?: string;
  /** Comma-separated names by which callers may also look the instance up. */
  readonly vipAddress?: string;
  readonly secureVipAddress?: string;
  readonly asgName?: string;
  readonly isCoordinatingDiscoveryServer: boolean;
  /** When the registry last changed the record. */
  readonly updatedAtMs: number;
  /** When the instance last changed the record, by its own clock. Of two versions, the greater wins. */
  readonly dirtyAtMs: number;
  readonly action: Action;
}

/** What names an instance. */
export type InstanceKey = Pick<Instance, 'app' | 'id'>;

export interface Application {
  readonly name: string;
  readonly instances: readonly Instance[];
}

export interface Applications {
  readonly version: number;
  readonly hashCode: string;
  readonly applications: readonly Application[];
}

export type InstanceFields = Pick<Instance, 'id' | 'app' | 'hostName'> &
  Partial<Omit<Instance, 'lease'>> & { readonly lease?: Partial<Lease> };

const DEFAULT_PORT: Port = { number: 7001, enabled: true };
const DEFAULT_SECURE_PORT: Port = { number: 7002, enabled: false };
const OWN_DATA_CENTER: DataCenter = { name: 'MyOwn' };

/** Completes a record with Eureka's defaults. */
export function createInstance(fields: InstanceFields): Instance {
  const { lease = {} } = fields;
  const { renewalIntervalSecs = 30, durationSecs = 90 } = lease;
  const intervalIsImplicit =
    lease.intervalIsImplicit ??
    (lease.renewalIntervalSecs === undefined && durationSecs * 1000 < overdueMs(renewalIntervalSecs));
  // Every field is listed so that all records share one hidden class.
  return {
    id: fields.id,
    idIsImplicit: fields.idIsImplicit ?? false,
    app: fields.app.toUpperCase(),
    hostName: fields.hostName,
    ipAddr: fields.ipAddr ?? fields.hostName,
    status: fields.status ?? 'UP',
    overriddenStatus: fields.overriddenStatus ?? 'UNKNOWN',
    port: fields.port ?? DEFAULT_PORT,
    securePort: fields.securePort ?? DEFAULT_SECURE_PORT,
    countryId: fields.countryId ?? 1,
    dataCenter: fields.dataCenter ?? OWN_DATA_CENTER,
    lease: {
      renewalIntervalSecs,
      durationSecs,
      registeredAtMs: lease.registeredAtMs ?? 0,
      renewedAtMs: lease.renewedAtMs ?? 0,
      evictedAtMs: lease.evictedAtMs ?? 0,
      upSinceMs: lease.upSinceMs ?? 0,
      ...(intervalIsImplicit && { intervalIsImplicit }),
    },
    metadata: fields.metadata ?? {},
    sid: fields.sid,
    appGroupName: fields.appGroupName,
    homePageUrl: fields.homePageUrl,
    statusPageUrl: fields.statusPageUrl,
    healthCheckUrl: fields.healthCheckUrl,
    secureHealthCheckUrl: fields.secureHealthCheckUrl,
    vipAddress: fields.vipAddress,
    secureVipAddress: fields.secureVipAddress,
    asgName: fields.asgName,
    isCoordinatingDiscoveryServer: fields.isCoordinatingDiscoveryServer ?? false,
    updatedAtMs: fields.updatedAtMs ?? 0,
    dirtyAtMs: fields.dirtyAtMs ?? 0,
    action: fields.action ?? 'ADDED',
  };
}

/** Eureka doubles a renewed lease, so projects get by with one that is shorter than their own heartbeat's interval. */
export function leaseLengthMs({ durationSecs, renewalIntervalSecs, intervalIsImplicit }: Lease): number {
  return Math.max(durationSecs * 1000, intervalIsImplicit ? 0 : overdueMs(renewalIntervalSecs));
}

/** A heartbeat is overdue once it is a tenth of its interval late, and at least a second. */
function overdueMs(intervalSecs: number): number {
  return intervalSecs * 1000 + Math.max(intervalSecs * 100, 1000);
}

/** Spring puts the zone in the metadata; on AWS it is part of the data centre. */
export function zoneOf({ metadata, dataCenter }: Instance): string | undefined {
  return metadata.zone ?? (dataCenter.name === 'Amazon' ? dataCenter.metadata['availability-zone'] : undefined);
}

export function keyOf({ app, id }: InstanceKey): string {
  return `${app.length}:${app}${id}`;
}

export function groupByApp(instances: Iterable<Instance>): Application[] {
  const groups = grouped(instances, ({ app }) => app);
  return Array.from(groups, ([name, members]) => ({ name, instances: members }));
}

export function instancesOf(applications: readonly Application[]): Instance[] {
  return applications.flatMap(({ instances }) => instances);
}
