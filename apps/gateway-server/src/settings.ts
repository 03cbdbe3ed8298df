import type { SettingsSchema } from '@rollcall/core';
import { SPRING_GATEWAY_PREFIXES } from '@rollcall/gateway/internal';
import type { ReviewRules } from '@rollcall/settings';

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
export const UPSTREAM_TLS_SETTINGS = {
  ca: { key: 'rollcall.gateway.tls.trust-certificate', aliases: springKeys('httpclient.ssl.trustedX509Certificates[0]'), type: 'file', about: 'PEM certificates to trust for services.' },
  cert: { key: 'rollcall.gateway.tls.certificate', type: 'file', about: 'A PEM client certificate to show them.' },
  key: { key: 'rollcall.gateway.tls.private-key', type: 'file', about: 'Its PEM key.' },
  trustsAny: { key: 'rollcall.gateway.tls.insecure', aliases: springKeys('httpclient.ssl.use-insecure-trust-manager'), type: 'boolean', about: 'Trusts any certificate. Default false.' },
} as const satisfies SettingsSchema;

function springKeys(...keys: string[]): string[] {
  return keys.flatMap((key) => SPRING_GATEWAY_PREFIXES.map((prefix) => `${prefix}.${key}`));
}

export const REVIEW_RULES: ReviewRules = {
  owned: ['rollcall', 'zuul', 'spring.cloud.gateway', 'spring.security'],
  foreign: ['rollcall.config', 'rollcall.config-server', 'rollcall.registry', 'rollcall.service'],
  inert: {
    'paths, queries and bodies always pass through as they are': [
      ...[
        'decodeUrl',
        'removeSemicolonContent',
        'forceOriginalQueryStringEncoding',
        'servletPath',
        'setContentLength',
      ].map((key) => `zuul.${key}`),
      'server.compression',
    ],
    'connections to services are opened as they are needed': [
      ...['host', 'ribbonIsolationStrategy', 'threadPool', 'ribbon'].map((key) => `zuul.${key}`),
      ...springKeys('httpclient', 'httpserver'),
    ],
    'a request that may have arrived is repeated only if it is idempotent': ['ribbon.OkToRetryOnAllOperations'],
    'routes are matched from the root; put the path in zuul.prefix or in the routes': [
      'server.servlet.context-path',
      'spring.webflux.base-path',
    ],
    'circuits are tuned by hystrix.command.<name>': ['resilience4j'],
    'Redis is named by its URL': ['spring.data.redis.host', 'spring.redis.host'],
    'the gateway signs nobody in; it checks JWTs and API keys': [
      'spring.security.oauth2.client',
      'spring.security.user.roles',
    ],
    "they set up the Java gateway's own parts": [
      ...[
        'debug',
        'includeDebugHeader',
        'traceRequestBody',
        'ignoreSecurityHeaders',
        'ignoreLocalService',
        'sslHostnameValidationEnabled',
      ].map((key) => `zuul.${key}`),
      ...springKeys(
        'enabled',
        'metrics',
        'actuator',
        'loadbalancer',
        'fail-on-route-definition-error',
        'forwarded',
        'x-forwarded',
        'filter',
        'globalcors.add-to-simple-url-handler-mapping',
      ),
    ],
  },
};
