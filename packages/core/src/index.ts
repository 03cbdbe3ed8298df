export { AccessControl, type AccessOptions, type Grant, type TokenOptions } from './access-control';
export { type Clock, type Random, systemClock } from './time/clock';
export { decodeApplication, decodeApplications, decodeInstance, type OnUnreadable } from './codec/decode';
export { encodeApplication, encodeApplications, encodeInstance } from './codec/encode';
export type { Encoding, Format } from './codec/format';
export type { Change } from './codec/watch-events';
export type { Discovery } from './model/discovery';
export { Emitter } from './emitter';
export type { RegistryUrls } from './addresses/endpoint';
export { type ErrorCode, isRollcallError, RollcallError } from './errors';
export type { Handler } from './handler';
export { createInstance, zoneOf } from './model/instance';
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
} from './model/instance';
export type { Logger } from './logging/logger';
export type { RedisConnectionOptions } from './addresses/redis-address';
export { requestScope, runInRequestScope } from './request-scope';
export type { Finding, FindingCode } from './settings/findings';
export type { NumericSetting } from './settings/scalars';
export type {
  KeyStore,
  Setting,
  SettingsReader,
  SettingsSchema,
  SettingValues,
  StoredKey,
} from './settings/settings-schema';
export type { ShortTermStore } from './short-term-store';
export type { StandardSchema } from './standard-schema';
export type { TrafficBook } from './traffic/traffic-book';
export { type Status, STATUSES } from './model/status';
