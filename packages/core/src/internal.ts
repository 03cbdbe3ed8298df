// For Rollcall's other packages. Any release may change these.
export {
  formatAddress,
  isLoopback,
  isWildcard,
  ownAddresses,
  parseHttpUrl,
  portOf,
  withoutBrackets,
} from './addresses/address';
export { Alarm, Alarms, type Sleeper } from './time/alarms';
export { Backoff } from './time/backoff';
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
export { drainNote, statusAfterDrain } from './model/drain';
export {
  basicAuthorization,
  bearerAuthorization,
  type Endpoint,
  parseEndpoint,
  parseEndpoints,
  splitUrls,
  withoutCredentials,
} from './addresses/endpoint';
export { codeOf, messageOf, quote, timedOut } from './reporting/errors';
export type { Admission, Entrant, Gate, Verdict } from './model/gate';
export { collectBody, collectReply, inflated } from './http/bodies';
export { Sender } from './http/sender';
export { baseOf, sendBody, sendJson, sendText, splitTarget, withoutPathParameters } from './http/serving';
export { groupByApp, instancesOf, keyOf, leaseLengthMs } from './model/instance';
export { followedBy, ListTracker, without } from './model/list-changes';
export { cannotListen } from './http/listening';
export { silentLogger } from './reporting/logger';
export { storedKeyPair } from './settings/key-store';
export { layered, LONGEST_TIMER_MS, type OptionNames, requireRange, warnOfUnknown } from './settings/options';
export { OutageLog } from './reporting/outage-log';
export { parseRedisAddress, type RedisAddress } from './addresses/redis-address';
export { replaceFile } from './text/replace-file';
export { currentRequestScope, type RequestScope } from './http/request-scope';
export { RollingWindow } from './time/rolling-window';
export { describeNumeric, parseBoolean, parseNumeric } from './settings/scalars';
export { listsByName, prefixed, readLayers, relaxed } from './settings/settings-schema';
export { describeIssues } from './settings/standard-schema';
export { isStatus, StatusTally } from './model/status';
export { commaItems, escapeRegex, matchesWildcards, suggestsSecret, unescaped } from './text/text';
export { abortable, linkedController, pause, withDeadline, within } from './time/waiting';
export { compileRanges } from './addresses/ranges';
export { nearestName } from './text/nearest';
export { OpenSet } from './http/open-set';
export { stampBeforeReading, watchFiles } from './settings/watch-files';
export { checkKeyPair, renewable, Renewal } from './http/certificates';
export {
  contextIn,
  isTracing,
  type OpenSpan,
  openSpan,
  runInSpan,
  runningSpan,
  untraced,
  withTraceHeaders,
} from './reporting/tracing';
export { sharingTraffic, type TrafficBook, trafficOf, type TrafficWitness } from './traffic/traffic-book';
export { TrafficMeter } from './traffic/traffic-meter';
export {
  amountOf,
  type CallOutcome,
  combineTraffic,
  latencyAt,
  latencyBucketOf,
  type Outcome,
  outcomeOfStatus,
  readTraffic,
  sumTraffic,
  totalOf,
  TRAFFIC_HEADER,
  TRAFFIC_WINDOW_MS,
  type TrafficReport,
  type Trouble,
} from './traffic/traffic-report';
export { FAILING_KEY, ROLE_KEY } from './model/metadata-keys';
export { parseXml } from './codec/parse-xml';
export { unescapeText as unescapeXml } from './codec/xml-escapes';
export { grouped } from './model/grouped';
export { decodeText } from './text/decode-text';
