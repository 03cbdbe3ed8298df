import type { SettingsSchema } from '@rollcall/core';
import { SPRING_GATEWAY_PREFIXES } from '@rollcall/gateway/internal';

// prettier-ignore
export const GATEWAY_SETTINGS = {
  adminPort: { key: 'management.server.port', type: 'integer', max: 65_535, about: 'The port of `/actuator`. Default 8081.' },
  adminHost: { key: 'management.server.address', type: 'text', about: 'Where that listens, whatever `server.address` says. Default: loopback.' },
  workers: { key: 'rollcall.gateway.workers', type: 'integer', min: 1, max: 256, about: 'Processes that share the port. Default 1.' },
  modules: { key: 'rollcall.gateway.modules', type: 'list', about: 'Paths, from the settings file, or package names of modules with filters.' },
  maxHeaderBytes: { key: 'server.max-http-request-header-size', aliases: ['server.max-http-header-size'], type: 'size', min: 1_024, about: 'The URL and headers together. Default 16KB.' },
  headersTimeoutMs: { key: 'rollcall.gateway.headers-timeout', type: 'duration', min: 100, about: 'How long a caller may take to send its headers. Default 10s.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const HTTP2_SETTINGS = {
  enabled: { key: 'server.http2.enabled', type: 'boolean', about: 'Serves HTTP/2, and so gRPC, beside HTTP/1.1. Default false.' },
  maxStreams: { key: 'rollcall.gateway.http2.max-streams', type: 'integer', min: 1, max: 10_000, about: 'Requests at once on one connection. Default 128.' },
  maxResets: { key: 'rollcall.gateway.http2.max-resets', type: 'integer', min: 1, max: 900, about: 'Requests that one connection may give up in a burst, beyond 33 a second. Default 500.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const UPSTREAM_TLS_SETTINGS = {
  ca: { key: 'rollcall.gateway.tls.trust-certificate', aliases: springKeys('httpclient.ssl.trustedX509Certificates[0]'), type: 'file', about: 'PEM certificates to trust for services.' },
  cert: { key: 'rollcall.gateway.tls.certificate', type: 'file', about: 'A PEM client certificate to show them.' },
  key: { key: 'rollcall.gateway.tls.private-key', type: 'file', about: 'Its PEM key.' },
  trustsAny: { key: 'rollcall.gateway.tls.insecure', aliases: springKeys('httpclient.ssl.use-insecure-trust-manager'), type: 'boolean', about: 'Trusts any certificate. Default false.' },
} as const satisfies SettingsSchema;

function springKeys(...keys: string[]): string[] {
  return keys.flatMap((key) => SPRING_GATEWAY_PREFIXES.map((prefix) => `${prefix}.${key}`));
}
