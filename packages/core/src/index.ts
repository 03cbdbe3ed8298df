export { AccessControl, type AccessOptions, type Grant, type TokenOptions } from './http/access-control';
export { type Clock, type Random, systemClock } from './time/clock';
export { decodeApplication, decodeApplications, decodeInstance, type OnUnreadable } from './codec/decode';
export { encodeApplication, encodeApplications, encodeInstance } from './codec/encode';
export type { Encoding, Format } from './codec/format';
export type { Change } from './codec/watch-events';
export type { Discovery } from './model/discovery';
export { Emitter } from './reporting/emitter';
export type { RegistryUrls } from './addresses/endpoint';
export { type ErrorCode, isRollcallError, RollcallError } from './reporting/errors';
export type { Handler } from './http/serving';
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
export type { Logger } from './reporting/logger';
export type { RedisConnectionOptions } from './addresses/redis-address';
export { requestScope, runInRequestScope } from './http/request-scope';
export type { NumericSetting } from './settings/scalars';
export type {
  KeyStore,
  Setting,
  SettingsReader,
  SettingsSchema,
  SettingValues,
  StoredKey,
} from './settings/settings-schema';
export type { StandardSchema } from './settings/standard-schema';
export { type Status, STATUSES } from './model/status';
export type { TlsSource } from './http/certificates';
