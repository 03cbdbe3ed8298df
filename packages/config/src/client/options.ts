import type { ConnectionOptions } from 'node:tls';
import type { Discovery } from '@rollcall/core';
import { type Credentials, CREDENTIALS_OPTIONS, option, type OptionsOf } from '@rollcall/core/options';
import type { Cipher } from '../cipher';

export const CONFIG_RETRY_OPTIONS = {
  /** Tries at the start. */
  maxAttempts: option.integer({ default: 6, min: 1, key: 'spring.cloud.config.retry.max-attempts' }),
  /** The wait before the second try. */
  initialIntervalMs: option.duration({ default: 1_000, key: 'spring.cloud.config.retry.initial-interval' }),
  /** What each wait is multiplied by. */
  multiplier: option.number({ default: 1.1, min: 1, key: 'spring.cloud.config.retry.multiplier' }),
  /** The longest of those waits. */
  maxIntervalMs: option.duration({ default: 2_000, key: 'spring.cloud.config.retry.max-interval' }),
};

export interface ConfigRetryOptions extends OptionsOf<typeof CONFIG_RETRY_OPTIONS> {}

export const CONFIG_CONNECTION_OPTIONS = {
  /** The app, or several with commas between. */
  name: option.text({ required: true }),
  /** The last wins. With none, the profile is `default`. */
  profiles: option.list({ default: [] }),
  /** A branch, tag or commit. Default: the server's choice. */
  label: option.text({ key: 'spring.cloud.config.label' }),
  /** Config servers, tried in order, with any that has lately hung last. A URL may hold credentials. */
  uri: option.value<string | readonly string[]>({ default: 'http://localhost:8888' }),
  /** Finds the servers in a registry instead. Start it first. */
  discovery: option.value<Discovery>(),
  /** Their name in the registry. */
  serviceId: option.text({ default: 'configserver', key: 'spring.cloud.config.discovery.service-id' }),
  /** For servers whose URL has none. */
  credentials: option.nested<Credentials>(CREDENTIALS_OPTIONS),
  /** Sent as `X-Config-Token`, for a server that reads Vault. */
  vaultToken: option.text({ key: 'spring.cloud.config.token', secret: true, emptyIsAbsent: true }),
  /** More headers for every request, such as `Authorization`. */
  headers: option.value<Readonly<Record<string, string>>>({
    type: 'map',
    key: 'spring.cloud.config.headers',
    secret: true,
  }),
  /** Certificates to trust and to show. Default: those that Node.js trusts. */
  tls: option.value<ConnectionOptions>(),
  /** For `{cipher}` values that the server passes on. */
  cipher: option.value<Cipher>(),
  /** The time for one request. */
  timeoutMs: option.duration({ default: 15_000, min: 1 }),
  /** Retry at the start, and then fail. With false, start after one try and keep asking. */
  failFast: option.flag({ default: true }),
  /** For the first read. */
  retry: option.group<ConfigRetryOptions>(CONFIG_RETRY_OPTIONS, { key: '' }),
  /**
   * How often to ask for changes, besides hearing of them from a Rollcall server; 0 to do neither. Default: 5 s, and no
   * asking while the server reports every change.
   */
  pollIntervalMs: option.duration({ key: 'rollcall.config.poll-interval' }),
  logger: option.logger,
};

export interface ConfigConnectionOptions extends OptionsOf<typeof CONFIG_CONNECTION_OPTIONS> {}
