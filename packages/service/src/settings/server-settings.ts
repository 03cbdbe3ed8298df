import { X509Certificate } from 'node:crypto';
import { createSecureContext, type TlsOptions } from 'node:tls';
import type { Setting, SettingsReader, SettingsSchema } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { checkKeyPair, storedKeyPair, type TlsSource } from '@rollcall/wire/tls';
import { LOG_LEVELS } from '../logs/logger';
import type { ServiceOptions } from '../service-options';

// prettier-ignore
export const SERVER_SETTINGS = {
  port: { key: 'server.port', type: 'integer', max: 65_535, about: 'The port; 0 for any free one.' },
  host: { key: 'server.address', type: 'text', about: 'Where to listen. Default: loopback.' },
  logLevel: { key: 'logging.level.root', type: 'choice', choices: LOG_LEVELS, about: 'Default `info`.' },
  tlsEnabled: { key: 'server.ssl.enabled', type: 'boolean', about: 'Default: true once there is a certificate.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const TLS_SETTINGS = {
  cert: { key: 'server.ssl.certificate', type: 'file', about: 'The PEM certificate chain.' },
  key: { key: 'server.ssl.certificate-private-key', type: 'file', about: 'Its PEM key.' },
  pfx: { key: 'server.ssl.key-store', type: 'file', about: 'A JKS or PKCS #12 store, in place of the two above.' },
  passphrase: { key: 'server.ssl.key-store-password', type: 'text', secret: true, about: 'The password of the store or the key.' },
  keyPassword: { key: 'server.ssl.key-password', type: 'text', secret: true, about: "The key's own password, if it differs." },
  alias: { key: 'server.ssl.key-alias', type: 'text', emptyIsAbsent: true, about: 'The key to use, in a store that has several. Default: the first.' },
  clientAuth: { key: 'server.ssl.client-auth', type: 'choice', choices: ['none', 'want', 'need'], about: '`need` refuses callers without a trusted certificate. Default `none`.' },
  ca: { key: 'server.ssl.trust-certificate', type: 'file', about: 'The PEM certificates that client certificates must come from.' },
  protocols: { key: 'server.ssl.enabled-protocols', type: 'list', about: '`TLSv1.3` alone refuses TLS 1.2. Older versions are always refused.' },
  bundle: { key: 'server.ssl.bundle', type: 'text', about: 'Not supported; name the files instead.' },
} as const satisfies SettingsSchema;

type ServerOptions = Pick<ServiceOptions, 'port' | 'host' | 'tls' | 'tlsSource' | 'logLevel'>;

/** Reads `server.*` and the log level. */
export function serverOptionsFrom(settings: SettingsReader): ServerOptions {
  const { port, host, logLevel } = settings.read(SERVER_SETTINGS);
  const tlsSource = tlsSourceFrom(settings);
  const tls = tlsSource.read();
  return { port, host, logLevel, tls, tlsSource: tls && tlsSource };
}

/** It reads nothing until it is asked, so a bad certificate holds up no other edit. */
export function tlsSourceFrom(settings: SettingsReader): TlsSource {
  return {
    files: settings.filesNamedBy?.(TLS_SETTINGS) ?? [],
    read() {
      const { tlsEnabled } = settings.read({ tlsEnabled: SERVER_SETTINGS.tlsEnabled });
      return tlsEnabled === false ? undefined : tlsOptionsFrom(settings, tlsEnabled === true);
    },
  };
}

/** A file that asks for TLS in a way that we cannot honour must never lead to plain HTTP. */
function tlsOptionsFrom(settings: SettingsReader, isRequired: boolean): TlsOptions | undefined {
  const values = settings.read(TLS_SETTINGS);
  const { cert, key, pfx, keyPassword, passphrase = keyPassword, clientAuth = 'none', ca, protocols, bundle } = values;
  const pemKeys = `${TLS_SETTINGS.cert.key} and ${TLS_SETTINGS.key.key}`;
  if (bundle) throw settings.refuse(TLS_SETTINGS.bundle, `is not supported; set ${pemKeys} instead`);
  if (!isRequired && !cert && !key && !pfx && clientAuth === 'none') return undefined;
  if (!pfx && !(cert && key)) throw settings.refuse('server.ssl', `asks for TLS, which needs ${pemKeys}`);
  // Without its own list, Node.js would accept any certificate from a public authority.
  if (clientAuth !== 'none' && !ca) throw settings.refuse(TLS_SETTINGS.clientAuth, `needs ${TLS_SETTINGS.ca.key}`);
  const check = (setting: Setting, remedy: string, load: () => unknown): void => {
    try {
      load();
    } catch (error) {
      throw settings.refuse(setting, `cannot be used (${messageOf(error)}); ${remedy}`);
    }
  };
  if (ca) check(TLS_SETTINGS.ca, 'expected PEM certificates', () => new X509Certificate(ca));
  if (cert) check(TLS_SETTINGS.cert, 'expected PEM certificates', () => createSecureContext({ cert }));
  if (key)
    check(TLS_SETTINGS.key, "expected the certificate's PEM key, and any password that it has", () => {
      checkKeyPair({ cert, key, passphrase });
    });
  return {
    cert,
    key,
    pfx,
    passphrase,
    ...(pfx && storedKeyPair(settings, TLS_SETTINGS.pfx, { ...values, pfx })),
    ca,
    requestCert: clientAuth !== 'none',
    rejectUnauthorized: clientAuth === 'need',
    minVersion: protocols?.every((protocol) => protocol === 'TLSv1.3') ? 'TLSv1.3' : 'TLSv1.2',
  };
}
