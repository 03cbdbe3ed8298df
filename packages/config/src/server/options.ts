import type { AccessControl } from '@rollcall/core';
import { option, type OptionsOf } from '@rollcall/core/options';
import type { Cipher } from '../cipher';
import type { Repository } from '../repositories/repository';
import type { HookSecrets } from './push-hooks';

const SERVER = 'spring.cloud.config.server';

export const MONITOR_OPTIONS = {
  /** Ends the clients' streams. Abort it before closing the server, which would wait for them. */
  signal: option.value<AbortSignal>({ required: true }),
  /** A hook that proves one needs no credentials. Without any, a hook needs those of a client. */
  secrets: option.value<HookSecrets>(),
  /** The hook's whole path. Default: `/monitor`, after `prefix`. */
  path: option.text(),
};

export interface MonitorOptions extends OptionsOf<typeof MONITOR_OPTIONS> {}

export const CONFIG_API_OPTIONS = {
  /** Where the settings come from. */
  repository: option.value<Repository>({ required: true }),
  /** Values for every app, above all others. Write `\${` to leave a placeholder to the client. */
  overrides: option.value<Readonly<Record<string, string>>>({ type: 'map', default: {}, key: `${SERVER}.overrides` }),
  /** For `{cipher}` values, `/encrypt` and `/decrypt`. Default: none. */
  cipher: option.value<Cipher>(),
  /** False to serve `{cipher}` values as they are, for clients that hold the key. */
  decrypt: option.flag({ default: true, key: `${SERVER}.encrypt.enabled` }),
  /** False to answer 404 for an app that has no sources. */
  acceptEmpty: option.flag({ default: true, key: `${SERVER}.accept-empty` }),
  /**
   * A token with an app reads only that app, a peer's reads nothing, and only an admin decrypts. Default: open to all.
   */
  access: option.value<AccessControl>(),
  /** Files that every app's token may read, besides those named `application`. `*` stands for anything. */
  sharedFiles: option.list({ default: [], key: 'rollcall.config-server.shared-files' }),
  /** Lets anyone use `/decrypt` while `access` is open. Only for a server that listens on loopback. */
  openDecrypt: option.flag(),
  /** A path in front of every route. */
  prefix: option.text({ default: '' }),
  /** Takes push hooks, and tells Rollcall's clients of changes. Default: neither, so they poll. */
  monitor: option.nested<MonitorOptions>(MONITOR_OPTIONS),
  logger: option.logger,
};

export interface ConfigApiOptions extends OptionsOf<typeof CONFIG_API_OPTIONS> {}
