import { breakerSettingsFrom } from '@rollcall/breaker';
import { connectionOptionsFrom, instanceOptionsFrom } from '@rollcall/client';
import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import type { ServiceOptions } from '../service-options';
import { serverOptionsFrom } from './server-settings';

// prettier-ignore
export const SERVICE_SETTINGS = {
  name: { key: 'spring.application.name', type: 'text', about: 'The name, unless the program gives one.' },
  drainQuietMs: { key: 'rollcall.service.drain-quiet', type: 'duration', max: 3_600_000, about: 'A stopping service listens until no request has come for this long. Default 1s.' },
  shutdownTimeoutMs: { key: 'rollcall.service.shutdown-timeout', aliases: ['spring.lifecycle.timeout-per-shutdown-phase'], type: 'duration', max: 3_600_000, about: 'The deadline for stopping. Default 25s.' },
} as const satisfies SettingsSchema;

/**
 * Turns a Spring-style file into a service's options. What the settings leave out is left out, so it can be spread
 * over the program's own: `startService({ name: 'orders', app, ...serviceOptionsFrom(loadSettings()) })`.
 */
export function serviceOptionsFrom(settings: SettingsReader): Partial<Omit<ServiceOptions, 'app'>> {
  const { register, ...client } = connectionOptionsFrom(settings);
  const { tls, ...server } = serverOptionsFrom(settings);
  return {
    ...server,
    ...(tls && { tls }),
    ...settings.read(SERVICE_SETTINGS),
    client,
    breakerSettings: breakerSettingsFrom(settings),
    instance: register && instanceOptionsFrom(settings),
  };
}
