import { RollcallError, type SettingsSchema, type TlsSource } from '@rollcall/core';
import { renewable } from '@rollcall/core/internal';
import type { Settings } from '@rollcall/settings';
import { cipherFrom } from '../cipher-settings';
import type { ConfigConnectionOptions } from './options';

// prettier-ignore
export const CONFIG_CLIENT_SETTINGS = {
  enabled: { key: 'spring.cloud.config.enabled', type: 'boolean', about: 'False to ask no config server.' },
  uri: { key: 'spring.cloud.config.uri', type: 'list', secret: true, about: 'Config servers, unless the import names them. Default `http://localhost:8888`.' },
  name: { key: 'spring.cloud.config.name', type: 'text', about: 'Default: `spring.application.name`.' },
  profiles: { key: 'spring.cloud.config.profile', type: 'list', about: 'Default: the active profiles.' },
  label: { key: 'spring.cloud.config.label', type: 'text', about: 'A branch, tag or commit.' },
  user: { key: 'spring.cloud.config.username', type: 'text', about: 'Default `user`.' },
  password: { key: 'spring.cloud.config.password', type: 'text', secret: true, emptyIsAbsent: true, about: 'Its password.' },
  vaultToken: { key: 'spring.cloud.config.token', type: 'text', secret: true, emptyIsAbsent: true, about: 'Sent as `X-Config-Token`, for Vault.' },
  headers: { key: 'spring.cloud.config.headers', type: 'map', secret: true, about: 'More headers, such as `Authorization`.' },
  failFast: { key: 'spring.cloud.config.fail-fast', type: 'boolean', about: 'Fail at start even if the import is optional. Default false.' },
  timeoutMs: { key: 'spring.cloud.config.request-read-timeout', type: 'duration', about: 'For one request. Default 15s.' },
  maxAttempts: { key: 'spring.cloud.config.retry.max-attempts', type: 'integer', min: 1, about: 'At start. Default 6.' },
  initialIntervalMs: { key: 'spring.cloud.config.retry.initial-interval', type: 'duration', about: 'Default 1s.' },
  multiplier: { key: 'spring.cloud.config.retry.multiplier', type: 'number', min: 1, about: 'Default 1.1.' },
  maxIntervalMs: { key: 'spring.cloud.config.retry.max-interval', type: 'duration', about: 'Default 2s.' },
  discovers: { key: 'spring.cloud.config.discovery.enabled', type: 'boolean', about: 'Find the servers in the registry. Default false.' },
  serviceId: { key: 'spring.cloud.config.discovery.service-id', type: 'text', about: 'Their name there. Default `configserver`.' },
  pollIntervalMs: { key: 'rollcall.config.poll-interval', type: 'duration', about: 'How often to ask for changes; 0 to follow none. Default: 5s, unless the server reports every change.' },
  ca: { key: 'rollcall.config.tls.trust-certificate', type: 'file', about: 'PEM certificates to trust for the config server.' },
  cert: { key: 'rollcall.config.tls.certificate', type: 'file', about: 'A PEM client certificate.' },
  key: { key: 'rollcall.config.tls.private-key', type: 'file', about: 'Its PEM key.' },
} as const satisfies SettingsSchema;

const APP_NAME = { key: 'spring.application.name', type: 'text', about: '' } as const;

/**
 * How the local settings say to reach a config server; undefined if they name none. `location` is the `configserver:`
 * import. Without one, a URI or discovery stands for an optional import, as in an older `bootstrap.yml`.
 */
export function connectionFrom(
  settings: Settings,
  location: string | undefined,
  defaultName: string,
): (ConfigConnectionOptions & { discovers: boolean }) | undefined {
  const {
    enabled,
    uri,
    discovers = false,
    user = 'user',
    password,
    ca,
    cert,
    key,
    ...values
  } = settings.read(CONFIG_CLIENT_SETTINGS);
  if (enabled === false || (location === undefined && !uri && !discovers)) return undefined;
  const [, optional, urls = '', query] =
    /^(optional:)?configserver:([^?]*)(?:\?(.*))?$/s.exec(location ?? 'optional:configserver:') ?? [];
  const parameters = new URLSearchParams(query);
  const number = (name: string): number | undefined => {
    const text = parameters.get(name) ?? undefined;
    if (text === undefined || /^\d+(\.\d+)?$/.test(text)) return text === undefined ? undefined : Number(text);
    throw new RollcallError('INVALID_SETTING', `In spring.config.import, ${name} must be a number.`);
  };
  return {
    ...values,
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
    failFast: !optional || parameters.get('fail-fast') === 'true' || values.failFast === true,
    retry: {
      maxAttempts: number('max-attempts') ?? values.maxAttempts,
      initialIntervalMs: number('initial-interval') ?? values.initialIntervalMs,
      multiplier: number('multiplier') ?? values.multiplier,
      maxIntervalMs: number('max-interval') ?? values.maxIntervalMs,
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
