import type { Logger, SettingsReader } from '@rollcall/core';
import { within } from '@rollcall/core/time';
import { isTracing } from '@rollcall/core/tracing';
import { tracingOptionsFrom } from './settings';

/** A collector that is down must not hold up a stop for longer. */
const FLUSH_MS = 2_000;

/** Exports spans, if the settings or the environment ask for that. The result sends those that are left. */
export async function startTracing(
  settings: SettingsReader,
  hasModules: boolean,
  logger: Logger,
  settingsLogger: Logger,
): Promise<(() => Promise<unknown>) | undefined> {
  // An SDK that was loaded before the gateway reads the same variables, and there can be only one.
  const isPreloaded = isTracing();
  const warn = settingsLogger.warn.bind(settingsLogger, {});
  const options = tracingOptionsFrom(settings, isPreloaded ? {} : process.env, warn);
  if (!options) return undefined;
  if (isPreloaded) {
    warn('Spans go to the OpenTelemetry SDK that is already loaded, so the tracing keys are ignored');
    return undefined;
  }
  const shutDown = (await import('./sdk.js')).installSdk(options, hasModules, logger);
  settingsLogger.info({ probability: options.probability }, `Spans are exported to ${options.address}`);
  return () => within(FLUSH_MS, Promise.allSettled([shutDown()]));
}
