import { type SettingsReader, type SettingsSchema, STATUSES } from '@rollcall/core';
import type { InstanceOptions } from './options';

export const SECONDS = { type: 'integer', min: 1, max: 2_000_000 } as const;
export const PORT = { type: 'integer', min: 1, max: 65_535 } as const;

// prettier-ignore
export const INSTANCE_SETTINGS = {
  applicationName: { key: 'spring.application.name', type: 'text', about: 'The name and the VIP.' },
  appName: { key: 'eureka.instance.appname', type: 'text', about: 'The name, where it differs from the VIP.' },
  id: { key: 'eureka.instance.instance-id', type: 'text', about: 'Default `<host>:<name>:<port>`.' },
  host: { key: 'eureka.instance.hostname', type: 'text', about: 'What callers dial. Default: the address.' },
  ipAddr: { key: 'eureka.instance.ip-address', type: 'text', about: 'Default: the address by which the registry is reached.' },
  preferIp: { key: 'eureka.instance.prefer-ip-address', type: 'boolean', about: 'Advertise the address even though `hostname` is set.' },
  networks: { key: 'spring.cloud.inetutils.preferred-networks', type: 'list', about: 'Choose the address by CIDR range, beginning or pattern.' },
  port: { key: 'eureka.instance.non-secure-port', ...PORT, about: 'The advertised port. Default: `server.port`.' },
  portEnabled: { key: 'eureka.instance.non-secure-port-enabled', type: 'boolean', about: 'Default true.' },
  securePort: { key: 'eureka.instance.secure-port', ...PORT, about: 'Default: `server.port`.' },
  securePortEnabled: { key: 'eureka.instance.secure-port-enabled', type: 'boolean', about: 'Default false.' },
  serverPort: { key: 'server.port', type: 'integer', max: 65_535, about: 'The port that the service listens on.' },
  vipAddress: { key: 'eureka.instance.virtual-host-name', type: 'text', about: 'Default: the name.' },
  secureVipAddress: { key: 'eureka.instance.secure-virtual-host-name', type: 'text', about: 'Default: the name.' },
  appGroupName: { key: 'eureka.instance.app-group-name', type: 'text', about: 'Default: none.' },
  metadata: { key: 'eureka.instance.metadata-map', type: 'map', about: 'Its `zone` is the zone of the instance.' },
  status: { key: 'eureka.instance.initial-status', type: 'choice', choices: STATUSES, about: 'Default `UP`.' },
  renewalIntervalSecs: { key: 'eureka.instance.lease-renewal-interval-in-seconds', ...SECONDS, about: 'Default 30.' },
  leaseDurationSecs: { key: 'eureka.instance.lease-expiration-duration-in-seconds', ...SECONDS, about: 'Default 90.' },
  homePageUrl: { key: 'eureka.instance.home-page-url', aliases: ['eureka.instance.home-page-url-path'], type: 'text', about: 'Default `/`.' },
  statusPageUrl: { key: 'eureka.instance.status-page-url', aliases: ['eureka.instance.status-page-url-path'], type: 'text', about: 'Default `/actuator/info`.' },
  healthCheckUrl: { key: 'eureka.instance.health-check-url', aliases: ['eureka.instance.health-check-url-path'], type: 'text', about: 'Default `/actuator/health`.' },
} as const satisfies SettingsSchema;

/** Only what the settings state, for a caller that knows the name or the port itself. */
export function instanceOptionsFrom(settings: SettingsReader): Partial<InstanceOptions> {
  const { applicationName, appName, host, preferIp, securePort, securePortEnabled, serverPort, ...same } =
    settings.read(INSTANCE_SETTINGS);
  const { renewalIntervalSecs = 30, leaseDurationSecs = Infinity } = same;
  if (leaseDurationSecs <= renewalIntervalSecs) {
    // Eureka waits twice as long as it is told, which hides this mistake there.
    same.leaseDurationSecs = 3 * renewalIntervalSecs;
    settings.warn?.(
      INSTANCE_SETTINGS.leaseDurationSecs,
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
