import type { DataCenter, Instance, Metadata, Port } from '../model/instance';
import type { Format } from './format';

const EMPTY_METADATA = { '@class': 'java.util.Collections$EmptyMap' };
const COMPACT_AMAZON_KEYS = ['instance-id', 'public-ipv4', 'public-hostname', 'local-ipv4', 'availability-zone'];

/**
 * An instance with Eureka's names, order and types. Undefined fields are not written.
 * Which numbers are quoted is not a matter of taste: some client depends on each.
 */
export function wireInstance(instance: Instance, format: Format): object {
  const { lease, metadata } = instance;
  return {
    instanceId: instance.idIsImplicit ? undefined : instance.id,
    hostName: instance.hostName,
    app: instance.app,
    ipAddr: instance.ipAddr,
    sid: instance.sid,
    status: instance.status,
    [format === 'json' ? 'overriddenStatus' : 'overriddenstatus']: instance.overriddenStatus,
    port: wirePort(instance.port),
    securePort: wirePort(instance.securePort),
    countryId: instance.countryId,
    dataCenterInfo: wireDataCenter(instance.dataCenter),
    leaseInfo: {
      renewalIntervalInSecs: lease.renewalIntervalSecs,
      durationInSecs: lease.durationSecs,
      registrationTimestamp: lease.registeredAtMs,
      lastRenewalTimestamp: lease.renewedAtMs,
      evictionTimestamp: lease.evictedAtMs,
      serviceUpTimestamp: lease.upSinceMs,
    },
    metadata: Object.keys(metadata).length > 0 ? metadata : EMPTY_METADATA,
    appGroupName: instance.appGroupName,
    homePageUrl: instance.homePageUrl,
    statusPageUrl: instance.statusPageUrl,
    healthCheckUrl: instance.healthCheckUrl,
    secureHealthCheckUrl: instance.secureHealthCheckUrl,
    vipAddress: instance.vipAddress,
    secureVipAddress: instance.secureVipAddress,
    isCoordinatingDiscoveryServer: String(instance.isCoordinatingDiscoveryServer),
    lastUpdatedTimestamp: String(instance.updatedAtMs),
    lastDirtyTimestamp: String(instance.dirtyAtMs),
    actionType: instance.action,
    asgName: instance.asgName,
  };
}

export function compactWireInstance(instance: Instance): object {
  const { dataCenter } = instance;
  return {
    instanceId: instance.idIsImplicit ? undefined : instance.id,
    app: instance.app,
    ipAddr: instance.ipAddr,
    vipAddress: instance.vipAddress,
    secureVipAddress: instance.secureVipAddress,
    dataCenterInfo: wireDataCenter(
      dataCenter.name === 'Amazon' ? { name: 'Amazon', metadata: compactAmazon(dataCenter.metadata) } : dataCenter,
    ),
    hostName: instance.hostName,
    status: instance.status,
    lastUpdatedTimestamp: instance.updatedAtMs,
    actionType: instance.action,
    asgName: instance.asgName,
    port: wirePort(instance.port),
    securePort: wirePort(instance.securePort),
  };
}

function compactAmazon(metadata: Metadata): Metadata {
  return Object.fromEntries(Object.entries(metadata).filter(([key]) => COMPACT_AMAZON_KEYS.includes(key)));
}

function wirePort({ number, enabled }: Port): object {
  return { $: number, '@enabled': String(enabled) };
}

function wireDataCenter(dataCenter: DataCenter): object {
  // Java's decoder loses its place unless an Amazon record has `metadata`, and has it after `name`.
  return dataCenter.name === 'Amazon'
    ? { '@class': 'com.netflix.appinfo.AmazonInfo', name: dataCenter.name, metadata: dataCenter.metadata }
    : { '@class': 'com.netflix.appinfo.InstanceInfo$DefaultDataCenterInfo', name: dataCenter.name };
}
