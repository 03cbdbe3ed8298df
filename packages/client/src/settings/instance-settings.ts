import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { readOptions, settingOf } from '@rollcall/core/options';
import { INSTANCE_OPTIONS, type InstanceOptions } from '../options';

export const SECONDS = { type: 'integer', min: 1, max: 2_000_000 } as const;
export const PORT = { type: 'integer', min: 1, max: 65_535 } as const;

// prettier-ignore
export const INSTANCE_SETTINGS = {
  applicationName: { key: 'spring.application.name', type: 'text', about: 'The name and the VIP.' },
  appName: { key: 'eureka.instance.appname', type: 'text', about: 'The name, where it differs from the VIP.' },
  host: { key: 'eureka.instance.hostname', type: 'text', about: 'What callers dial. Default: the address.' },
  preferIp: { key: 'eureka.instance.prefer-ip-address', type: 'boolean', about: 'Advertise the address even though `hostname` is set.' },
  port: { key: 'eureka.instance.non-secure-port', ...PORT, about: 'The advertised port. Default: `server.port`.' },
  securePort: { key: 'eureka.instance.secure-port', ...PORT, about: 'Default: `server.port`.' },
  securePortEnabled: { key: 'eureka.instance.secure-port-enabled', type: 'boolean', about: 'Default false.' },
  serverPort: { key: 'server.port', type: 'integer', max: 65_535, about: 'The port that the service listens on.' },
  metadata: { key: 'eureka.instance.metadata-map', type: 'map', about: 'Its `zone` is the zone of the instance.' },
} as const satisfies SettingsSchema;

/** Only what the settings state, for a caller that knows the name or the port itself. */
export function instanceOptionsFrom(settings: SettingsReader): Partial<InstanceOptions> {
  const { applicationName, appName, host, preferIp, securePort, securePortEnabled, serverPort, ...same } = {
    ...settings.read(INSTANCE_SETTINGS),
    ...readOptions(settings, INSTANCE_OPTIONS),
  };
  const { renewalIntervalSecs = INSTANCE_OPTIONS.renewalIntervalSecs.default, leaseDurationSecs = Infinity } = same;
  if (leaseDurationSecs <= renewalIntervalSecs) {
    // Eureka waits twice as long as it is told, which hides this mistake there.
    same.leaseDurationSecs = 3 * renewalIntervalSecs;
    settings.warn?.(
      settingOf(INSTANCE_OPTIONS.leaseDurationSecs),
      `is no more than the renewal interval, ${renewalIntervalSecs}, so ${same.leaseDurationSecs} is used; raise it`,
    );
  }
  return {
    // Spring's VIP follows the application's name, even where the app is called something else.
    ...(appName !== undefined && { vipAddress: applicationName, secureVipAddress: applicationName }),
    ...same,
    name: appName ?? applicationName,
    host: preferIp ? undefined : host,
    securePort: securePortEnabled ? (securePort ?? serverPort ?? 443) : undefined,
  };
}
