import cluster from 'node:cluster';
import { Breakers } from '@rollcall/breaker';
import type { LiveSettings } from '@rollcall/config';
import { AccessControl, type Logger } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { withDeadline } from '@rollcall/core/time';
import { FILTER_TYPES } from '@rollcall/gateway/internal';
import { accessOptionsFrom, editedCredentials, type HandOver, type Port } from '@rollcall/server';
import { Actuator } from '@rollcall/service/actuator';
import { SERVER_SETTINGS, serverOptionsFrom } from '@rollcall/service/settings';
import type { Settings } from '@rollcall/settings';
import { copyOf } from '@rollcall/settings/raw';
import { HttpListener, logListening } from '@rollcall/wire/serving';
import { type Certificates, renewalsOf, upstreamTlsFrom } from './certificates';
import { type Front, type FrontReport, startFront, STOP_TIMEOUT_MS } from './front';
import { Membership } from './membership';
import { GATEWAY_SETTINGS } from './settings';
import { Workers } from './workers/workers';

const LEAVE_MS = 2_000;

export function portsOf(settings: Settings): [admin: Port, front: Port] {
  const { host = '127.0.0.1', port = 8080, tls } = serverOptionsFrom(settings);
  const { adminHost = '127.0.0.1', adminPort = 8081 } = settings.read(GATEWAY_SETTINGS);
  return [
    { name: 'admin', host: adminHost, port: adminPort, portOption: '--admin-port', hasActuator: true },
    { name: 'gateway', host, port, tls, hasActuator: false },
  ];
}

/** Resolves, once the gateway is listening, to the function that stops it. */
export async function start(live: LiveSettings, logger: Logger, handOver: HandOver): Promise<() => Promise<void>> {
  const { settings } = live;
  const [adminPort, frontPort] = portsOf(settings);
  const { logLevel } = settings.read(SERVER_SETTINGS);
  const { workers: count = 1 } = settings.read(GATEWAY_SETTINGS);
  const certificates = { server: frontPort.tls, upstream: upstreamTlsFrom(settings) };
  const workers = workersFor(count, logger);
  const breakers = new Breakers({ logger });
  const access = new AccessControl(accessOptionsFrom(settings));
  const membership = new Membership(settings, logger);
  let front: Front | undefined;
  const actuator: Actuator = new Actuator(
    {
      name: 'gateway',
      logger,
      access,
      breakers: workers ? undefined : breakers,
      gatherMetrics: workers && (() => workers.metrics(actuator.metrics)),
      health: { discovery: () => front?.report('knowsServices') },
      endpoints: {
        routes: async () => (await front?.report('routes')) ?? [],
        filters: async () => byType((await front?.report('filters')) ?? []),
      },
    },
    {
      traffic: async () => (await front?.report('traffic')) ?? [],
      ...(workers && { circuits: workers, health: { workers: () => workers.health() } }),
    },
  );
  // Each scrape of the port that they share reaches one of them, whose counts must not pass for another's.
  if (cluster.worker)
    actuator.metrics.setDefaultLabels({ process: process.env.NODE_APP_INSTANCE ?? cluster.worker.id });

  const starting = workers
    ? workers.start({ first: copyOf(settings), certificates, logLevel })
    : startFront({
        settings,
        certificates,
        breakers,
        metrics: actuator.metrics,
        logger,
        settingsLogger: logger,
      });
  const stopFollowing = followChanges(live, { certificates, access, starting }, logger);
  const admin = HttpListener.create(actuator.handle);
  const stop = (): Promise<void> =>
    withDeadline(STOP_TIMEOUT_MS, async (deadline) => {
      actuator.isReady = false;
      stopFollowing();
      await Promise.all([withDeadline(LEAVE_MS, (signal) => membership.leave(signal)), front?.stop(deadline)]);
      actuator.close();
      await admin.close(deadline);
    });
  const listenAsAdmin = () => admin.listen(handOver(adminPort));
  try {
    // A process manager takes the first port for readiness, and stops the process that this one replaces.
    const early = cluster.isWorker ? undefined : await listenAsAdmin();
    front = await starting;
    const address = await front.listen(handOver(frontPort));
    const adminAddress = early ?? (await listenAsAdmin());
    actuator.isReady = true;
    membership.join({ front: address, admin: adminAddress, hasStream: access.isOpen });
    logListening(logger, 'admin', adminAddress);
    logListening(logger, 'gateway', address);
    return stop;
  } catch (error) {
    front = await starting.catch(() => undefined);
    await stop();
    throw error;
  }
}

function workersFor(count: number, logger: Logger): Workers | undefined {
  if (count === 1) return undefined;
  if (cluster.isPrimary) return new Workers(count, logger);
  logger.warn({}, "The number of workers is ignored, as the gateway runs in another program's cluster; set it there");
  return undefined;
}

/** Passes edited settings and renewed certificates on to the front, once it has started. Returns the undo. */
function followChanges(
  live: LiveSettings,
  { certificates, access, starting }: { certificates: Certificates; access: AccessControl; starting: Promise<Front> },
  logger: Logger,
): () => void {
  const stopping = new AbortController();
  const started = starting.catch(() => undefined);
  const renewals = renewalsOf(certificates, (renewed) => void started.then((front) => front?.renew(renewed)), logger);
  renewals.follow(live.settings);
  void live.follow({
    async apply(edited) {
      renewals.follow(edited);
      const credentials = editedCredentials(access, edited);
      await (await started)?.apply(edited);
      access.replace(credentials);
    },
    onRefused(error) {
      logger.error({}, `The edited settings cannot be used, so the old routes stay. ${messageOf(error)}`);
    },
    signal: stopping.signal,
  });
  return () => {
    stopping.abort();
    renewals.stop();
  };
}

function byType(filters: FrontReport['filters']): Record<string, object[]> {
  return Object.fromEntries(FILTER_TYPES.map((type) => [type, filters.filter((filter) => filter.type === type)]));
}
