import cluster from 'node:cluster';
import { setFlagsFromString } from 'node:v8';
import { Breakers } from '@rollcall/breaker';
import type { LiveSettings } from '@rollcall/config';
import { AccessControl, type Logger } from '@rollcall/core';
import { silentLogger, withDeadline } from '@rollcall/core/internal';
import { FILTER_TYPES } from '@rollcall/gateway/internal';
import { accessOptionsFrom, Actuator, HttpListener, logListening } from '@rollcall/service/internal';
import { type Front, type FrontReport, startFront } from './front';
import { Membership } from './membership';
import { GATEWAY_SETTINGS } from './settings';
import { isFirstWorker, serveAsWorker, Workers } from './workers';

export const stopTimeoutMs = 25_000;
const LEAVE_MS = 2_000;

/** Resolves, once the gateway is listening, to the function that stops it. */
export async function start(live: LiveSettings, logger: Logger): Promise<() => Promise<void>> {
  // After one slow spell V8 takes requests for long-lived, and from then on makes them where they are costly to free.
  setFlagsFromString('--no-allocation-site-pretenuring');
  const { settings } = live;
  const { adminHost = '127.0.0.1', adminPort = 8081, workers: count = 1 } = settings.read(GATEWAY_SETTINGS);
  const workers = count > 1 && cluster.isPrimary ? new Workers(logger) : undefined;
  const breakers = new Breakers({ logger });
  const access = new AccessControl(accessOptionsFrom(settings));
  const membership = new Membership(settings, logger);
  let front: Front | undefined;
  const actuator = new Actuator({
    name: 'gateway',
    logger,
    access,
    breakers: workers ? undefined : breakers,
    gatherMetrics: workers && (() => workers.metrics()),
    health: { discovery: () => front?.report('knowsServices') },
    endpoints: {
      routes: async () => (await front?.report('routes')) ?? [],
      filters: async () => byType((await front?.report('filters')) ?? []),
    },
  });
  const settingsLogger = cluster.isPrimary || isFirstWorker() ? logger : silentLogger;
  const startHere = (): Promise<Front> =>
    startFront({ ...live, breakers, metrics: actuator.metrics, logger, settingsLogger });

  if (cluster.isWorker) {
    const own = await serveAsWorker(startHere(), actuator.metrics);
    return () => withDeadline(stopTimeoutMs, (deadline) => own.stop(deadline));
  }

  const admin = HttpListener.create(actuator.handle);
  const stop = (): Promise<void> =>
    withDeadline(stopTimeoutMs, async (deadline) => {
      actuator.isReady = false;
      await Promise.all([withDeadline(LEAVE_MS, (signal) => membership.leave(signal)), front?.stop(deadline)]);
      actuator.close();
      await admin.close(deadline);
    });
  try {
    const adminAddress = await admin.listen({ host: adminHost, port: adminPort, portOption: '--admin-port' });
    front = await (workers ? workers.start(count) : startHere());
    actuator.isReady = true;
    membership.join({ front: front.address, admin: adminAddress, hasStream: !workers && access.isOpen });
    logListening(logger, 'admin', adminAddress);
    logListening(logger, 'gateway', front.address);
    return stop;
  } catch (error) {
    await stop();
    throw error;
  }
}

function byType(filters: FrontReport['filters']): Record<string, object[]> {
  return Object.fromEntries(FILTER_TYPES.map((type) => [type, filters.filter((filter) => filter.type === type)]));
}
