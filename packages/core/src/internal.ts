// For Rollcall's other packages. Any release may change these.
export { formatAddress, isLoopback, isWildcard, ownAddresses, parseHttpUrl, portOf, withoutBrackets } from './address';
export { Alarm, Alarms, type Sleeper } from './alarms';
export { Backoff } from './backoff';
export { MAX_DOCUMENT_BYTES, parseDocument } from './codec/decode';
export { applicationPieces, assembleApplications, encodeServerStatus, listEntryPieces } from './codec/encode';
export { Fields, isObject, timestampOf } from './codec/fields';
export { readInstance } from './codec/read-instance';
export {
  readRecoveryComment,
  RECOVERING_HEADER,
  recoveryComment,
  TAKES_PARTIAL_HEADER,
} from './codec/recovery-notices';
export { assembleSnapshot, decodeSnapshot, encodeChange, type Snapshot } from './codec/watch-events';
export { wireInstance } from './codec/wire-instance';
export { drainNote, statusAfterDrain } from './drain';
export { readPastFailedWrites } from './early-reply';
export {
  basicAuthorization,
  bearerAuthorization,
  type Endpoint,
  eurekaPath,
  parseEndpoint,
  parseEndpoints,
  splitUrls,
} from './endpoint';
export { codeOf, messageOf, quote, timedOut } from './errors';
export type { Admission, Entrant, Gate, Verdict } from './gate';
export { askHealth, statusOfVerdict } from './health';
export { collectBody, sendBody, sendJson, sendText, splitTarget } from './http';
export { groupByApp, instancesOf, keyOf, leaseLengthMs } from './instance';
export { lazy } from './lazy';
export { followedBy, ListTracker, without } from './list-changes';
export { cannotListen } from './listening';
export { silentLogger } from './logger';
export { layered, requireRange } from './options';
export { OutageLog } from './outage-log';
export { parseRedisAddress, type RedisAddress } from './redis-address';
export { replaceFile } from './replace-file';
export { currentRequestScope, type RequestScope } from './request-scope';
export { RollingWindow } from './rolling-window';
export { describeNumeric, parseBoolean, parseNumeric } from './scalars';
export { listsByName, prefixed, readLayers, relaxed } from './settings-schema';
export { describeIssues } from './standard-schema';
export { isStatus, StatusTally } from './status';
export { type Tally, TallyHistogram } from './tally-histogram';
export { commaItems, decodeText, escapeRegex, unescaped, wildcardRegex } from './text';
export { abortable, linkedController, pause, withDeadline, within } from './waiting';
