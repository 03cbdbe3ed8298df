export { AccessControl, type AccessOptions, type Grant, type TokenOptions } from './access-control';
export { formatAddress, isLoopback, isWildcard, ownAddresses, parseHttpUrl, portOf, withoutBrackets } from './address';
export { type Clock, type Random, systemClock } from './clock';
export { decodeApplication, decodeApplications, decodeInstance, type OnUnreadable } from './codec/decode';
export {
  assembleApplications,
  encodeApplication,
  encodeApplications,
  encodeInstance,
  encodeListEntry,
  encodeServerStatus,
} from './codec/encode';
export type { Encoding, Format } from './codec/format';
export { assembleSnapshot, type Change, decodeSnapshot, encodeChange, type Snapshot } from './codec/watch-events';
export type { Discovery } from './discovery';
export { Emitter } from './emitter';
export { codeOf, type ErrorCode, messageOf, quote, RollcallError, timedOut } from './errors';
export { type Handler, sendBody, sendJson, sendText, splitTarget } from './http';
export { createInstance, groupByApp, zoneOf } from './instance';
export type {
  Action,
  Application,
  Applications,
  DataCenter,
  Instance,
  InstanceFields,
  Lease,
  Metadata,
  Port,
} from './instance';
export { type Logger, silentLogger } from './logger';
export { layered, requireRange } from './options';
export { isStatus, type Status, STATUSES, StatusTally } from './status';
export { decodeText } from './text';
export { abortable, linkedController, pause, withDeadline, within } from './waiting';
export type { Setting, SettingsReader, SettingsSchema, SettingValues } from './settings-schema';
export { prefixed, readLayers } from './settings-schema';
export { RollingWindow } from './rolling-window';
export { currentRequestScope, type RequestScope, requestScope, runInRequestScope } from './request-scope';
export { statusOfVerdict } from './health';
export { describeNumeric, type NumericSetting, parseBoolean, parseNumeric } from './scalars';
