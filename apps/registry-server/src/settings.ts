import { registryAccessFrom } from '@rollcall/client/internal';
import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import type { RegistryApiOptions, RegistryOptions } from '@rollcall/registry';

// prettier-ignore
export const REGISTRY_SETTINGS = {
  contextPath: { key: 'server.servlet.context-path', aliases: ['server.context-path'], type: 'text', about: 'A path in front of every route. Default: none.' },
  sweepIntervalMs: { key: 'eureka.server.eviction-interval-timer-in-ms', type: 'duration', min: 1, about: 'How often expired leases are looked for. Default 1s.' },
  preserve: { key: 'eureka.server.enable-self-preservation', type: 'boolean', about: 'Default true.' },
  renewalShare: { key: 'eureka.server.renewal-percent-threshold', type: 'number', max: 1, about: 'Evictions are held when no more than this share is renewing. Default 0.85.' },
  disableDelta: { key: 'eureka.server.disable-delta', type: 'boolean', about: 'Makes clients fetch in full. Default false.' },
  deltaRetentionMs: { key: 'eureka.server.retention-time-in-m-s-in-delta-queue', type: 'duration', min: 1, about: 'How long a change stays in the delta. Default 3m.' },
  compareDirtyTimestamps: { key: 'eureka.server.sync-when-timestamp-differs', type: 'boolean', about: "Whether a heartbeat's `lastDirtyTimestamp` counts. Default true." },
  recoveryMs: { key: 'rollcall.registry.recovery-time', type: 'duration', about: 'For how long a registry that has restarted empty refuses deltas; 0 for not at all. Default 30s.' },
  minSilentInstances: { key: 'rollcall.registry.self-preservation.min-silent-instances', type: 'integer', min: 1, about: 'Fewer never cause a hold. Default 5.' },
  maxHoldMs: { key: 'rollcall.registry.self-preservation.max-hold', type: 'duration', min: 1, about: 'Default 15m.' },
  maxInstances: { key: 'rollcall.registry.max-instances', type: 'integer', min: 1, about: 'Default 250,000.' },
  maxBodyBytes: { key: 'rollcall.registry.max-body-size', type: 'size', min: 1, max: 2 ** 28, about: 'After inflating. Default 1MB.' },
  maxMetadataBytes: { key: 'rollcall.registry.max-metadata-size', type: 'size', min: 1, about: 'For one instance. Default 128KB.' },
  maxWatchers: { key: 'rollcall.registry.watch.max-watchers', type: 'integer', min: 1, about: 'Default 20,000.' },
  maxBufferBytes: { key: 'rollcall.registry.watch.buffer-size', type: 'size', min: 1, about: 'A watcher that falls this far behind is dropped. Default 4MB.' },
  historySize: { key: 'rollcall.registry.watch.history-size', type: 'integer', min: 1, about: 'Changes kept for watchers that resume. Default 10,000.' },
  keepAliveMs: { key: 'rollcall.registry.watch.keep-alive', type: 'duration', min: 1, max: 90_000, about: 'At most 90s. Clients give up on a stream after 2.5 times this. Default 5s.' },
  hasDashboard: { key: 'eureka.dashboard.enabled', type: 'boolean', about: 'Default true.' },
  maxStreams: { key: 'rollcall.registry.circuits.max-streams', type: 'integer', about: 'How many instances have their Hystrix streams read; 0 for none. Default 100.' },
  streamApps: { key: 'turbine.app-config', type: 'list', about: 'Apps that serve a Hystrix stream without saying so in their metadata.' },
  streamPath: { key: 'turbine.instance-url-suffix', type: 'text', about: 'Where those serve it. Default `/actuator/hystrix.stream`.' },
} as const satisfies SettingsSchema;

export interface RegistrySettings {
  /** Empty, or with a first slash and no last. */
  contextPath: string;
  hasDashboard: boolean;
  registry: RegistryOptions;
  api: RegistryApiOptions;
}

export function registrySettingsFrom(settings: SettingsReader): RegistrySettings {
  const values = settings.read(REGISTRY_SETTINGS);
  const { sweepIntervalMs, deltaRetentionMs, compareDirtyTimestamps, maxInstances, maxMetadataBytes } = values;
  const { preserve: enabled, renewalShare, minSilentInstances, maxHoldMs } = values;
  const { maxWatchers, maxBufferBytes, historySize, keepAliveMs, contextPath = '/' } = values;
  if (!contextPath.startsWith('/')) throw settings.refuse(REGISTRY_SETTINGS.contextPath, 'must start with /');
  return {
    contextPath: contextPath.replace(/\/+$/, ''),
    hasDashboard: values.hasDashboard ?? true,
    registry: {
      recoveryMs: values.recoveryMs,
      sweepIntervalMs,
      deltaRetentionMs,
      compareDirtyTimestamps,
      maxInstances,
      maxMetadataBytes,
      selfPreservation: { enabled, renewalShare, minSilentInstances, maxHoldMs },
    },
    api: {
      maxBodyBytes: values.maxBodyBytes,
      serveDeltas: !values.disableDelta,
      circuits: {
        maxStreams: values.maxStreams,
        apps: values.streamApps,
        path: values.streamPath?.replace(/^\/?/, '/'),
        tls: { ca: registryAccessFrom(settings).tls?.ca },
      },
      watch: { maxWatchers, maxBufferBytes, historySize, keepAliveMs },
    },
  };
}
