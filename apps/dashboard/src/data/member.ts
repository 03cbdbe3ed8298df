import type { InstanceKey, Status } from '@rollcall/core';
import { searchTextOf } from './search';

/** The part of Eureka's JSON record that is shown. */
export interface WireInstance {
  instanceId?: string;
  app: string;
  hostName: string;
  ipAddr: string;
  status: Status;
  overriddenStatus: Status;
  actionType: string;
  port: { $: number };
  securePort: { $: number; '@enabled': string };
  dataCenterInfo: { name?: string; metadata?: Partial<Record<string, string>> };
  leaseInfo: Record<
    'renewalIntervalInSecs' | 'durationInSecs' | 'registrationTimestamp' | 'lastRenewalTimestamp',
    number
  >;
  metadata: Partial<Record<string, string>>;
  vipAddress?: string;
  homePageUrl?: string;
  statusPageUrl?: string;
  healthCheckUrl?: string;
}

/** One instance, ready to be listed and searched. */
export interface Member extends InstanceKey {
  readonly status: Status;
  readonly override: Status | undefined;
  readonly address: string;
  readonly zone: string | undefined;
  readonly version: string | undefined;
  /** The system that it is mirrored from. */
  readonly source: string | undefined;
  /** The names of its health checks that fail. */
  readonly failing: string | undefined;
  readonly metadata: readonly (readonly [string, string])[];
  readonly record: WireInstance;
  readonly searchText: string;
}

export function toMember(record: WireInstance): Member {
  const { app, hostName, ipAddr, status, overriddenStatus, port, securePort, dataCenterInfo } = record;
  const id = record.instanceId ?? dataCenterInfo.metadata?.['instance-id'] ?? hostName;
  const address = `${hostName.includes(':') ? `[${hostName}]` : hostName}:${(securePort['@enabled'] === 'true' ? securePort : port).$}`;
  // As the registry has it, so that the page agrees with it on what a drain covers.
  const amazon = dataCenterInfo.name === 'Amazon' ? dataCenterInfo.metadata : undefined;
  const zone = record.metadata.zone ?? amazon?.['availability-zone'];
  const metadata = Object.entries(record.metadata).flatMap(([key, value = '']) =>
    key === '@class' ? [] : [[key, value] as const],
  );
  const { version, 'rollcall.failing': failing, 'rollcall.source': source } = record.metadata;
  const pairs = [...Object.entries({ app, id, status, ...(zone && { zone }) }), ...metadata].map((pair) =>
    pair.join('='),
  );
  const override = overriddenStatus === 'UNKNOWN' ? undefined : overriddenStatus;
  if (override && override !== 'UP') pairs.push('status=drained');
  const searchText = searchTextOf([address, ipAddr, `status=${status.replaceAll('_', ' ')}`, ...pairs]);
  return { app, id, status, override, address, zone, version, source, failing, metadata, record, searchText };
}

export function isDrained({ override }: Member): boolean {
  return override !== undefined && override !== 'UP';
}

/** It is up, but a split or its own weight of 0 keeps ordinary calls from it. */
export function isStandingBy({ status, record }: Member): boolean {
  return status === 'UP' && parseFloat(record.metadata.weight ?? '') === 0;
}

export function pathOf({ app, id }: InstanceKey): string {
  return `${encodeURIComponent(app)}/${encodeURIComponent(id)}`;
}
