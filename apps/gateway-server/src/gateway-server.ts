import cluster from 'node:cluster';
import { join } from 'node:path';
import { Breakers } from '@rollcall/breaker';
import { combineCircuitReports } from '@rollcall/breaker/metrics';
import type { Logger } from '@rollcall/core';
import { withDeadline } from '@rollcall/core/time';
import { combineTraffic } from '@rollcall/core/traffic';
import { MemoryStore, upstreamTlsFrom, upstreamTlsSourceFrom } from '@rollcall/gateway/hosting';
import { type Front, mainPortOf, type Port, type ServerApp, type Shell, Workers } from '@rollcall/server';
import { Actuator } from '@rollcall/service/actuator';
import { SERVER_SETTINGS } from '@rollcall/service/settings';
import type { Settings } from '@rollcall/settings';
import { copyOf } from '@rollcall/settings/raw';
import { HttpListener, logListening } from '@rollcall/wire/serving';
import { check } from './check';
import { type FrontReport, startFront, STOP_TIMEOUT_MS } from './front';
import { Membership } from './membership';
import { GATEWAY_SETTINGS } from './settings';

const LEAVE_MS = 2_000;

export function portsOf(settings: Settings): [front: Port, admin: Port] {
  const { adminHost = '127.0.0.1', adminPort = 8081 } = settings.read(GATEWAY_SETTINGS);
  return [
    { ...mainPortOf(settings, 'gateway', 8080), hasActuator: false },
    { name: 'admin', host: adminHost, port: adminPort, portOption: '--admin-port', hasActuator: true },
  ];
}

export function create(shell: Shell): ServerApp<Awaited<ReturnType<typeof check>>> {
  const { settings, logger, access } = shell;
  const [frontPort, adminPort] = portsOf(settings);
  const certificates = { server: frontPort.tls, upstream: upstreamTlsFrom(settings) };
  const workers = workersFor(settings, logger);
  const breakers = new Breakers({ logger });
  const membership = new Membership(settings, logger);
  let starting: Promise<Front<FrontReport>> | undefined;
  let front: Front<FrontReport> | undefined;
  const actuator: Actuator = new Actuator(
    {
      name: 'gateway',
      logger,
      access,
      breakers: workers ? undefined : breakers,
      gatherMetrics: workers && (() => workers.metrics(actuator.metrics)),
      health: { discovery: async () => (await front?.report('knowsServices'))?.every(Boolean) },
      endpoints: {
        routes: async () => (await front?.report('routes'))?.[0] ?? [],
        filters: async () => (await front?.report('filters'))?.[0] ?? {},
      },
    },
    workers && { circuits: workers, health: { workers: () => workers.health() } },
  );
  // In another program's cluster, each scrape reaches just one process, so a label must say whose counts they are.
  if (cluster.worker)
    actuator.metrics.setDefaultLabels({ process: process.env.NODE_APP_INSTANCE ?? cluster.worker.id });
  const admin = HttpListener.create(actuator.handle);
  const listenAsAdmin = () => admin.listen(shell.handOver(adminPort));

  return {
    check: () => check(shell),
    async start() {
      const { logLevel } = settings.read(SERVER_SETTINGS);
      starting = workers
        ? workers.start({ first: copyOf(settings), certificates, logLevel })
        : startFront({ settings, certificates, breakers, metrics: actuator.metrics, logger, settingsLogger: logger });
      // A process manager takes the first port for readiness, and stops the process that this one replaces.
      const [early, started] = await Promise.all([cluster.isWorker ? undefined : listenAsAdmin(), starting]);
      front = started;
      const address = await front.listen(shell.handOver(frontPort));
      const adminAddress = early ?? (await listenAsAdmin());
      actuator.isReady = true;
      // If no worker answers, registering in vain is better than traffic that nobody sees.
      if ((await started.report('usesRegistry').catch(() => [true])).includes(true))
        membership.join({ front: address, admin: adminAddress, hasStream: access.isOpen }, async () => ({
          traffic: combineTraffic((await started.report('traffic')).flat()),
          circuits: combineCircuitReports((await started.report('circuits')).flat()),
        }));
      logListening(logger, 'admin', adminAddress);
      logListening(logger, 'gateway', address);
    },
    apply: (edited) => front?.apply(edited),
    renew: (server) => front?.renew({ server }),
    otherCertificates: [
      {
        what: 'The certificate for services',
        current: certificates.upstream,
        sourceFrom: upstreamTlsSourceFrom,
        apply: (upstream) => front?.renew({ upstream }),
      },
    ],
    stop: () =>
      withDeadline(STOP_TIMEOUT_MS, async (deadline) => {
        actuator.isReady = false;
        const started = await starting?.catch(() => undefined);
        await Promise.all([withDeadline(LEAVE_MS, (signal) => membership.leave(signal)), started?.stop(deadline)]);
        actuator.close();
        await admin.close(deadline);
      }),
  };
}

function workersFor(settings: Settings, logger: Logger): Workers<FrontReport> | undefined {
  const { workers: count = 1 } = settings.read(GATEWAY_SETTINGS);
  if (count === 1) return undefined;
  if (cluster.isPrimary) return new Workers(join(__dirname, 'worker.js'), count, new MemoryStore(), logger);
  logger.warn({}, "The number of workers is ignored, as the gateway runs in another program's cluster; set it there");
  return undefined;
}
