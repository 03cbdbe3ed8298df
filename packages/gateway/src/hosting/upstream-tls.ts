import type { TlsOptions } from 'node:tls';
import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { checkKeyPair, type TlsSource } from '@rollcall/wire/tls';
import { SPRING_GATEWAY_PREFIXES } from '../dialects/spring/spring-cloud-gateway';

const springKeys = (key: string): string[] => SPRING_GATEWAY_PREFIXES.map((prefix) => `${prefix}.${key}`);

export const UPSTREAM_TLS_SETTINGS = {
  ca: {
    key: 'rollcall.gateway.tls.trust-certificate',
    aliases: springKeys('httpclient.ssl.trustedX509Certificates[0]'),
    type: 'file',
    about: 'PEM certificates to trust for services.',
  },
  cert: { key: 'rollcall.gateway.tls.certificate', type: 'file', about: 'A PEM client certificate to show them.' },
  key: { key: 'rollcall.gateway.tls.private-key', type: 'file', about: 'Its PEM key.' },
  trustsAny: {
    key: 'rollcall.gateway.tls.insecure',
    aliases: springKeys('httpclient.ssl.use-insecure-trust-manager'),
    type: 'boolean',
    about: 'Trusts any certificate. Default false.',
  },
} as const satisfies SettingsSchema;

export function upstreamTlsFrom(settings: SettingsReader): TlsOptions {
  const { trustsAny, ca, cert, key } = settings.read(UPSTREAM_TLS_SETTINGS);
  if (ca && !ca.includes('CERTIFICATE-----'))
    throw settings.refuse(UPSTREAM_TLS_SETTINGS.ca, 'cannot be used; expected PEM certificates');
  try {
    if (key) checkKeyPair({ cert, key });
  } catch (error) {
    const problem = `cannot be used (${messageOf(error)}); expected the PEM key of ${UPSTREAM_TLS_SETTINGS.cert.key}`;
    throw settings.refuse(UPSTREAM_TLS_SETTINGS.key, problem);
  }
  return { ca, cert, key, rejectUnauthorized: !trustsAny };
}

export function upstreamTlsSourceFrom(settings: SettingsReader): TlsSource {
  return { files: settings.filesNamedBy?.(UPSTREAM_TLS_SETTINGS) ?? [], read: () => upstreamTlsFrom(settings) };
}
