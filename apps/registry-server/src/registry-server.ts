import { isDeepStrictEqual } from 'node:util';
import type { LiveSettings } from '@rollcall/config';
import { AccessControl, type Handler, type Instance, type Logger } from '@rollcall/core';
import { formatAddress, messageOf, sendText, silentLogger, withDeadline } from '@rollcall/core/internal';
import { createRegistryApi, Registry, RegistryDnsServer, StateFile } from '@rollcall/registry';
import {
  accessOptionsFrom,
  Actuator,
  admitsAnyone,
  HttpListener,
  logAssessment,
  logCut,
  logListening,
  renewalOf,
  serverOptionsFrom,
  tlsSourceFrom,
  warnIfOpen,
  warnOfExcludedSecurity,
} from '@rollcall/service/internal';
import type { Assessment, Settings } from '@rollcall/settings';
import { lostSecurity } from '@rollcall/settings/internal';
import { Cluster } from './cluster';
import { serveDashboard } from './dashboard';
import { dnsOptionsFrom } from './dns-settings';
import { logEvents } from './event-log';
import { Identity } from './identity';
import { publishMetrics } from './metrics';
import { REVIEW_RULES } from './review-rules';
import { registrySettingsFrom } from './settings';

export const stopTimeoutMs = 5_000;
/** Leaves the rest of the time for replication to drain. */
const CLOSE_TIMEOUT_MS = 3_000;

/** Reads the settings into parts that have opened nothing yet. */
function prepare(settings: Settings, logger: Logger) {
  const { host = '127.0.0.1', port = 8761, tls } = serverOptionsFrom(settings);
  const access = new AccessControl(accessOptionsFrom(settings));
  warnOfExcludedSecurity(settings);
  const options = registrySettingsFrom(settings);
  const identity = new Identity(settings);
  const registry = new Registry({ ...options.registry, logger });
  const cluster = new Cluster(registry, settings, logger);
  const stateFile = options.stateFile ? new StateFile(registry, { path: options.stateFile }) : undefined;
  const dnsOptions = dnsOptionsFrom(settings, admitsAnyone(access, tls));
  const dns = dnsOptions && new RegistryDnsServer(registry, dnsOptions);
  const { warnings, notes } = settings.assess(REVIEW_RULES);
  const lost = admitsAnyone(access, tls) ? lostSecurity(settings.files[0]) : [];
  return {
    host,
    port,
    tls,
    access,
    options,
    identity,
    registry,
    cluster,
    stateFile,
    dns,
    assessment: { warnings: [...lost, ...warnings], notes },
  };
}

export function check(settings: Settings): Assessment {
  return prepare(settings, silentLogger).assessment;
}

/** Resolves, once the registry can be read, to the function that stops it. */
export async function start({ settings, follow }: LiveSettings, logger: Logger): Promise<() => Promise<void>> {
  const { host, port, tls, access, options, identity, registry, cluster, stateFile, dns, assessment } = prepare(
    settings,
    logger,
  );
  logAssessment(logger, assessment);

  const own: { record?: Instance } = {};
  const { regions } = cluster;
  const api = createRegistryApi(registry, { ...options.api, access, logger, regions, describeSelf: () => own.record });
  const actuator = new Actuator({ name: identity.name, access, logger });
  logEvents(registry, logger);
  publishMetrics(actuator.metrics, { registry, api, cluster, stateFile, dns });

  const routes = options.hasDashboard ? serveDashboard(access, api.handle) : api.handle;
  const serve: Handler = (request, response) => {
    actuator.handle(request, response, () => {
      routes(request, response);
    });
  };
  const listener = HttpListener.create(options.contextPath ? mountAt(options.contextPath, serve) : serve, tls);
  const address = await listener.listen({ host, port });
  own.record = identity.describe(address);
  const certificate = renewalOf(listener.server, tls, logger);
  const stopping = new AbortController();
  const stop = async (): Promise<void> => {
    actuator.isReady = false;
    stopping.abort();
    certificate.stop();
    registry.stop();
    api.close();
    // The last writes are taken first, and then sent on.
    logCut(logger, await withDeadline(CLOSE_TIMEOUT_MS, (deadline) => listener.close(deadline)));
    await Promise.all([cluster.stop(), dns?.stop()]);
    await stateFile?.stop();
  };
  try {
    registry.start();
    const bound = await dns?.start();
    if (bound) logListening(logger, 'dns', { ...bound, url: `dns://${formatAddress(bound.host, bound.port)}` });
    // After listening, so that a second registry started by mistake leaves the file alone. Before copying, so that the
    // other nodes can correct it.
    await stateFile?.start();
    const copying = cluster.start((url) => identity.isOwnUrl(url, address));
    certificate.follow(tlsSourceFrom(settings));
    void follow({
      apply(edited) {
        certificate.follow(tlsSourceFrom(edited));
        if (!isDeepStrictEqual(accessOptionsFrom(edited), accessOptionsFrom(settings)))
          logger.error({}, 'The credentials in the settings have changed, and are not in force until a restart');
        logger.info({ peers: cluster.setPeers(edited) }, 'The peer list was reloaded; other settings take a restart');
      },
      onRefused(error) {
        logger.error({}, `The edited settings cannot be used, so the old peers stay. ${messageOf(error)}`);
      },
      signal: stopping.signal,
    });
    await copying;
  } catch (error) {
    await stop();
    throw error;
  }
  actuator.isReady = true;

  warnIfOpen(logger, { host: address.host, tls, access }, 'change the registry');
  logListening(logger, 'registry', address);
  return stop;
}

function mountAt(contextPath: string, handler: Handler): Handler {
  return (request, response) => {
    if (request.url?.startsWith(`${contextPath}/`)) {
      request.url = request.url.slice(contextPath.length);
      handler(request, response);
    } else if (request.url === contextPath || request.url === '/') {
      response.writeHead(302, { location: `${contextPath}/` }).end();
    } else {
      sendText(response, 404, `There is no such route. Every route starts with ${contextPath}/.`);
    }
  };
}
