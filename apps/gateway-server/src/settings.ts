import type { SettingsSchema } from '@rollcall/core';

// prettier-ignore
export const GATEWAY_SETTINGS = {
  adminPort: { key: 'management.server.port', type: 'integer', max: 65_535, about: 'The port of `/actuator`. Default 8081.' },
  adminHost: { key: 'management.server.address', type: 'text', about: 'Where that listens, whatever `server.address` says. Default: loopback.' },
  workers: { key: 'rollcall.gateway.workers', type: 'integer', min: 1, max: 256, about: 'Processes that share the port. Default 1.' },
  modules: { key: 'rollcall.gateway.modules', type: 'list', about: 'Paths, from the settings file, or package names of modules with filters.' },
  maxHeaderBytes: { key: 'server.max-http-request-header-size', aliases: ['server.max-http-header-size'], type: 'size', min: 1_024, about: 'The URL and headers together. Default 16KB, or 64KB with sign-in.' },
  headersTimeoutMs: { key: 'rollcall.gateway.headers-timeout', type: 'duration', min: 100, about: 'How long a caller may take to send its headers. Default 10s.' },
  isNodeHttpOnly: { key: 'rollcall.gateway.node-http-only', type: 'boolean', about: "Has Node.js's own server read every request of HTTP/1.1, which costs more CPU. Default: only if you load an OpenTelemetry SDK yourself." },
  userRoles: { key: 'spring.security.user.roles', aliases: ['security.user.role'], type: 'list', about: "The Basic user's roles, for access rules. Default: none." },
  servesHttp2: { key: 'server.http2.enabled', type: 'boolean', about: 'Serves HTTP/2, and so gRPC, beside HTTP/1.1. Default false.' },
} as const satisfies SettingsSchema;
