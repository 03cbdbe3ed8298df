export { AccessControl, type AccessOptions, type Grant, type TokenOptions } from './access-control';
export { formatAddress, isLoopback, isWildcard, ownAddresses, parseHttpUrl, portOf, withoutBrackets } from './address';
export { Backoff } from './backoff';
export { type Clock, type Random, systemClock } from './clock';
export {
  decodeApplication,
  decodeApplications,
  decodeInstance,
  type OnUnreadable,
  parseDocument,
} from './codec/decode';
export {
  assembleApplications,
  encodeApplication,
  encodeApplications,
  encodeInstance,
  encodeListEntry,
  encodeServerStatus,
} from './codec/encode';
export { Fields } from './codec/fields';
export { readInstance } from './codec/read-instance';
export { wireInstance } from './codec/wire-instance';
export type { Encoding, Format } from './codec/format';
export { assembleSnapshot, type Change, decodeSnapshot, encodeChange, type Snapshot } from './codec/watch-events';
export type { Discovery } from './discovery';
export { Emitter } from './emitter';
export {
  basicAuthorization,
  type Endpoint,
  parseEndpoint,
  parseEndpoints,
  type RegistryUrls,
  splitUrls,
} from './endpoint';
export { codeOf, type ErrorCode, messageOf, quote, RollcallError, timedOut } from './errors';
export { type Handler, sendBody, sendJson, sendText, splitTarget } from './http';
export { createInstance, groupByApp, keyOf, zoneOf } from './instance';
export type {
  Action,
  Application,
  Applications,
  DataCenter,
  Instance,
  InstanceFields,
  InstanceKey,
  Lease,
  Metadata,
  Port,
} from './instance';
export { type Logger, silentLogger } from './logger';
export { layered, requireRange } from './options';
export { OutageLog } from './outage-log';
export { parseRedisAddress, type RedisAddress, type RedisConnectionOptions } from './redis-address';
export { isStatus, type Status, STATUSES, StatusTally } from './status';
export { decodeText, unescaped } from './text';
export { abortable, linkedController, pause, withDeadline, within } from './waiting';
export type { Setting, SettingsReader, SettingsSchema, SettingValues } from './settings-schema';
export { prefixed, readLayers } from './settings-schema';
export { RollingWindow } from './rolling-window';
export { currentRequestScope, type RequestScope, requestScope, runInRequestScope } from './request-scope';
export { statusOfVerdict } from './health';
export { describeNumeric, type NumericSetting, parseBoolean, parseNumeric } from './scalars';
export { describeIssues, type StandardSchema } from './standard-schema';
export { drainNote, statusAfterDrain } from './drain';
export { lazy } from './lazy';
export { LightController } from './light-signal';
