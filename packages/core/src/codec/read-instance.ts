import { isObject } from '../collections/is-object';
import {
  type Action,
  createInstance,
  type DataCenter,
  type Instance,
  type Lease,
  type Metadata,
  type Port,
} from '../model/instance';
import { isStatus, type Status } from '../model/status';
import type { Fields } from './fields';
import type { Format } from './format';

/** Java clients refuse a whole list in which one number overflows an int. */
const JAVA_INT = [-(2 ** 31), 2 ** 31 - 1] as const;
/** Spring registers -1 for an application that has no web server. */
const PORTS = [-1, 65_535] as const;

export function readInstance(fields: Fields, format: Format): Instance {
  const app = fields.requiredText('app');
  const hostName = fields.requiredText('hostName');
  const metadata = fields.metadata('metadata');
  const dataCenter = readDataCenter(fields.object('dataCenterInfo'));
  const explicitId =
    nonEmpty(fields.text('instanceId')) ?? (format === 'json' ? springId(hostName, metadata) : undefined);
  const amazonId = dataCenter?.name === 'Amazon' ? nonEmpty(dataCenter.metadata['instance-id']) : undefined;
  const sid = fields.text('sid');
  const appGroupName = fields.text('appGroupName');

  return createInstance({
    id: explicitId ?? amazonId ?? hostName,
    idIsImplicit: explicitId === undefined,
    app,
    hostName,
    ipAddr: fields.requiredText('ipAddr'),
    status: readStatus(fields.text('status'), format),
    overriddenStatus: readStatus(fields.text('overriddenStatus') ?? fields.text('overriddenstatus'), format),
    port: readPort(fields, 'port', true),
    securePort: readPort(fields, 'securePort', false),
    countryId: fields.truncated('countryId', ...JAVA_INT),
    dataCenter,
    lease: readLease(fields.object('leaseInfo')),
    metadata,
    sid: sid === 'na' || sid === 'unknown' ? undefined : sid,
    appGroupName: format === 'json' ? appGroupName?.toUpperCase() : appGroupName,
    homePageUrl: fields.text('homePageUrl'),
    statusPageUrl: fields.text('statusPageUrl'),
    healthCheckUrl: fields.text('healthCheckUrl'),
    secureHealthCheckUrl: fields.text('secureHealthCheckUrl'),
    vipAddress: fields.text('vipAddress'),
    secureVipAddress: fields.text('secureVipAddress'),
    asgName: fields.text('asgName'),
    isCoordinatingDiscoveryServer: fields.boolean('isCoordinatingDiscoveryServer'),
    updatedAtMs: fields.timestamp('lastUpdatedTimestamp'),
    dirtyAtMs: fields.timestamp('lastDirtyTimestamp'),
    action: readAction(fields.text('actionType')),
  });
}

function nonEmpty(text: string | undefined): string | undefined {
  return text === '' ? undefined : text;
}

/** The first Spring Cloud clients kept their id in the metadata, and Spring's JSON codec still honours that. */
function springId(hostName: string, { instanceId }: Metadata): string | undefined {
  if (!instanceId?.trim()) return undefined;
  return instanceId.startsWith(hostName) ? instanceId : `${hostName}:${instanceId}`;
}

function readStatus(text: string | undefined, format: Format): Status | undefined {
  if (text === undefined) return undefined;
  const name = format === 'xml' ? text.toUpperCase() : text;
  return isStatus(name) ? name : 'UNKNOWN';
}

function readAction(text: string | undefined): Action | undefined {
  return text === 'MODIFIED' || text === 'DELETED' ? text : undefined;
}

function readPort(instance: Fields, key: string, enabledByDefault: boolean): Port | undefined {
  if (!isObject(instance.raw(key))) {
    const number = instance.integer(key, ...PORTS);
    return number === undefined ? undefined : { number, enabled: enabledByDefault };
  }
  const port = instance.requiredObject(key);
  const enabled = port.boolean('@enabled') ?? enabledByDefault;
  const number = port.integer('$', ...PORTS);
  if (number !== undefined) return { number, enabled };
  if (enabled) throw port.refuse('$', 'is missing');
  return { number: 0, enabled };
}

function readDataCenter(fields: Fields | undefined): DataCenter | undefined {
  if (!fields) return undefined;
  const name = fields.requiredText('name');
  if (name === 'Amazon') return { name, metadata: fields.metadata('metadata') };
  if (name === 'MyOwn' || name === 'Netflix') return { name };
  throw fields.refuse('name', 'must be MyOwn, Amazon or Netflix');
}

function readLease(fields: Fields | undefined): Partial<Lease> | undefined {
  if (!fields) return undefined;
  const positive = (key: string): number | undefined => {
    const seconds = fields.truncated(key, ...JAVA_INT);
    return seconds !== undefined && seconds > 0 ? seconds : undefined;
  };
  return {
    renewalIntervalSecs: positive('renewalIntervalInSecs'),
    durationSecs: positive('durationInSecs'),
    registeredAtMs: fields.timestamp('registrationTimestamp'),
    renewedAtMs: fields.timestamp('lastRenewalTimestamp'),
    evictedAtMs: fields.timestamp('evictionTimestamp'),
    upSinceMs: fields.timestamp('serviceUpTimestamp'),
  };
}
