// Instances, their statuses and drains.
export { askedVersion, MAX_VERSION_LENGTH, UNTRUSTED_VERSION_HEADER, VERSION_HEADER } from './asked-version';
export { drainNote, statusAfterDrain } from './drain';
export { groupByApp, instancesOf, keyOf, leaseLengthMs } from './instance';
export { FAILING_KEY, REPORTS_KEY, ROLE_KEY, SHARE_KEY, SOURCE_KEY } from './metadata-keys';
export { placementOf, versionOf, weightOf } from './placement';
export { isStatus, StatusTally } from './status';
