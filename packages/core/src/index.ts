export { AccessControl, type AccessOptions, type Grant, type TokenOptions } from './access-control';
export { type Clock, type Random, systemClock } from './clock';
export { decodeApplication, decodeApplications, decodeInstance, type OnUnreadable } from './codec/decode';
export { encodeApplication, encodeApplications, encodeInstance } from './codec/encode';
export type { Encoding, Format } from './codec/format';
export type { Change } from './codec/watch-events';
export type { Discovery } from './discovery';
export { Emitter } from './emitter';
export type { RegistryUrls } from './endpoint';
export { type ErrorCode, RollcallError } from './errors';
export type { Handler } from './http';
export { createInstance, zoneOf } from './instance';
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
export type { Logger } from './logger';
export type { RedisConnectionOptions } from './redis-address';
export { requestScope, runInRequestScope } from './request-scope';
export type { NumericSetting } from './scalars';
export type { Setting, SettingsReader, SettingsSchema, SettingValues } from './settings-schema';
export type { StandardSchema } from './standard-schema';
export { type Status, STATUSES } from './status';
