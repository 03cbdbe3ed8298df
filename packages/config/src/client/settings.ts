import { RollcallError, type SettingsSchema } from '@rollcall/core';
import { readOptions } from '@rollcall/core/options';
import type { Settings } from '@rollcall/settings';
import { renewable, type TlsSource } from '@rollcall/wire/tls';
import { cipherFrom } from '../cipher-settings';
import { CONFIG_CONNECTION_OPTIONS, type ConfigConnectionOptions } from './options';

// prettier-ignore
export const CONFIG_CLIENT_SETTINGS = {
  enabled: { key: 'spring.cloud.config.enabled', type: 'boolean', about: 'False to ask no config server.' },
  uri: { key: 'spring.cloud.config.uri', type: 'list', secret: true, about: 'Config servers, unless the import names them. Default `http://localhost:8888`.' },
  name: { key: 'spring.cloud.config.name', type: 'text', about: 'Default: `spring.application.name`.' },
  profiles: { key: 'spring.cloud.config.profile', type: 'list', about: 'Default: the active profiles.' },
  user: { key: 'spring.cloud.config.username', type: 'text', about: 'Default `user`.' },
  password: { key: 'spring.cloud.config.password', type: 'text', secret: true, emptyIsAbsent: true, about: 'Its password.' },
  failFast: { key: 'spring.cloud.config.fail-fast', type: 'boolean', about: 'Fail at start even if the import is optional. Default false.' },
  timeoutMs: { key: 'spring.cloud.config.request-read-timeout', type: 'duration', about: 'For one request. Default 15s.' },
  discovers: { key: 'spring.cloud.config.discovery.enabled', type: 'boolean', about: 'Find the servers in the registry. Default false.' },
  ca: { key: 'rollcall.config.tls.trust-certificate', type: 'file', about: 'PEM certificates to trust for the config server.' },
  cert: { key: 'rollcall.config.tls.certificate', type: 'file', about: 'A PEM client certificate.' },
  key: { key: 'rollcall.config.tls.private-key', type: 'file', about: 'Its PEM key.' },
} as const satisfies SettingsSchema;

const APP_NAME = { key: 'spring.application.name', type: 'text', about: '' } as const;

/**
 * How the local settings say to reach a config server; undefined if they name none. `imports` are the `configserver:`
 * locations. Without one, a URI or discovery stands for an optional import, as in an older `bootstrap.yml`.
 */
export function connectionFrom(
  settings: Settings,
  imports: readonly string[],
  defaultName: string,
): (ConfigConnectionOptions & { discovers: boolean }) | undefined {
  const values = settings.read(CONFIG_CLIENT_SETTINGS);
  const { enabled, uri, discovers = false, user = 'user', password, ca, cert, key } = values;
  const declared = readOptions(settings, CONFIG_CONNECTION_OPTIONS);
  if (enabled === false || (imports.length === 0 && !uri && !discovers)) return undefined;
  // Of an optional and a required import of one server, the required one counts.
  const isRequired = imports.some((location) => !location.startsWith('optional:'));
  const written = new Set(
    imports.map((location) => location.replace(/^(optional:)?configserver:/, '')).filter(Boolean),
  );
  const [, urls = '', query] = /^([^?]*)(?:\?(.*))?$/s.exec([...written].at(-1) ?? '') ?? [];
  const parameters = new URLSearchParams(query);
  const number = (name: string): number | undefined => {
    const text = parameters.get(name) ?? undefined;
    if (text === undefined || /^\d+(\.\d+)?$/.test(text)) return text === undefined ? undefined : Number(text);
    throw new RollcallError('INVALID_SETTING', `In spring.config.import, ${name} must be a number.`);
  };
  return {
    ...declared,
    discovers,
    name: values.name ?? settings.read({ name: APP_NAME }).name ?? defaultName,
    profiles: values.profiles ?? settings.profiles,
    // A comma in a password has split its URL.
    uri: urls.trim() || uri?.join(),
    credentials: password === undefined ? undefined : { user, password },
    tls: renewable('The certificate for the config server', { ca, cert, key }, tlsSourceIn(settings)),
    cipher: cipherFrom(settings),
    // To Spring, 0 means no limit.
    timeoutMs: values.timeoutMs === 0 ? undefined : values.timeoutMs,
    failFast: isRequired || parameters.get('fail-fast') === 'true' || values.failFast === true,
    retry: {
      maxAttempts: number('max-attempts') ?? declared.retry?.maxAttempts,
      initialIntervalMs: number('initial-interval') ?? declared.retry?.initialIntervalMs,
      multiplier: number('multiplier') ?? declared.retry?.multiplier,
      maxIntervalMs: number('max-interval') ?? declared.retry?.maxIntervalMs,
    },
  };
}

function tlsSourceIn(settings: Settings): TlsSource {
  const { ca, cert, key } = CONFIG_CLIENT_SETTINGS;
  return {
    files: settings.filesNamedBy({ ca, cert, key }),
    read: () => ({ ca: undefined, cert: undefined, key: undefined, ...settings.read({ ca, cert, key }) }),
  };
}
