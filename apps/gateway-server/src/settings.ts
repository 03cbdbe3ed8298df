import type { SettingsReader, SettingsSchema, SettingValues } from '@rollcall/core';
import type { ReviewRules } from '@rollcall/settings';

// prettier-ignore
export const GATEWAY_SETTINGS = {
  adminPort: { key: 'management.server.port', type: 'integer', max: 65_535, about: 'The port of `/actuator`. Default 8081.' },
  adminHost: { key: 'management.server.address', type: 'text', about: 'Where that listens, whatever `server.address` says. Default: loopback.' },
  timeoutMs: { key: 'rollcall.gateway.response-timeout', type: 'duration', min: 1, about: 'How long a service may take to send its headers. Default 30s.' },
} as const satisfies SettingsSchema;

export const REVIEW_RULES: ReviewRules = {
  owned: ['rollcall'],
  foreign: ['rollcall.registry', 'rollcall.security', 'rollcall.service'],
  inert: { 'the gateway does not register itself': ['eureka.instance'] },
};

export function gatewaySettingsFrom(settings: SettingsReader): SettingValues<typeof GATEWAY_SETTINGS> {
  // Routing every service where a file meant to hide or guard some would open a hole.
  for (const key of ['zuul', 'spring.cloud.gateway']) {
    const { routing = {} } = settings.read({ routing: { key, type: 'map', about: 'Refused.' } });
    if (Object.keys(routing).length > 0) {
      throw settings.refuse(key, 'settings are not supported; remove them to route /<service>/** to every service');
    }
  }
  return settings.read(GATEWAY_SETTINGS);
}
