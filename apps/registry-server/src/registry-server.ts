import type { LiveSettings } from '@rollcall/config';
import { AccessControl, type Handler, type Instance, type Logger } from '@rollcall/core';
import { formatAddress } from '@rollcall/core/addresses';
import { messageOf } from '@rollcall/core/errors';
import { silentLogger } from '@rollcall/core/logging';
import { withDeadline } from '@rollcall/core/time';
import { createRegistryApi, Registry, RegistryDnsServer, StateFile } from '@rollcall/registry';
import {
  accept,
  accessOptionsFrom,
  admitsAnyone,
  editedCredentials,
  type HandOver,
  judgeDoors,
  type Port,
  type ServerReview,
  warnOfExcludedSecurity,
} from '@rollcall/server';
import { Actuator } from '@rollcall/service/actuator';
import { serverOptionsFrom, tlsSourceFrom } from '@rollcall/service/settings';
import type { Settings } from '@rollcall/settings';
import { javaSourcesBeside } from '@rollcall/settings/java';
import { HttpListener, logCut, logListening, renewalOf, sendText } from '@rollcall/wire/serving';
import { Cluster } from './cluster';
import { peerUrlsFrom } from './cluster-settings';
import { serveDashboard } from './dashboard';
import { dnsOptionsFrom } from './dns-settings';
import { logEvents } from './event-log';
import { Identity } from './identity';
import { publishMetrics } from './metrics';
import { REVIEW_RULES } from './review-rules';
import { registrySettingsFrom } from './settings';
import { stateFileOptionsFrom } from './state-settings';

export const stopTimeoutMs = 5_000;
/** Leaves the rest of the time for replication to drain. */
const CLOSE_TIMEOUT_MS = 3_000;

export function portsOf(settings: Settings): [Port] {
  const { host = '127.0.0.1', port = 8761, tls } = serverOptionsFrom(settings);
  return [{ name: 'registry', host, port, tls, hasActuator: true }];
}

/** Reads the settings into parts that have opened nothing yet. */
function prepare(settings: Settings, logger: Logger) {
  const [port] = portsOf(settings);
  const access = new AccessControl(accessOptionsFrom(settings));
  const isOpen = admitsAnyone(access, port.tls);
  warnOfExcludedSecurity(settings);
  const options = registrySettingsFrom(settings);
  const identity = new Identity(settings);
  const registry = new Registry({ ...options.registry, logger });
  const cluster = new Cluster(registry, settings, logger);
  const stateOptions = stateFileOptionsFrom(settings, port.port);
  const stateFile = stateOptions && new StateFile(registry, stateOptions);
  const dnsOptions = dnsOptionsFrom(settings, isOpen);
  const dns = dnsOptions && new RegistryDnsServer(registry, dnsOptions);
  const doors = judgeDoors(settings, javaSourcesBeside(settings.files[0]), {
    host: port.host,
    isGuarded: !isOpen,
    harm: "take any service's traffic",
    remedy: 'set spring.security.user.password or rollcall.security.tokens',
  });
  const review = { ...doors, ...settings.assess(REVIEW_RULES) };
  return { port, access, options, identity, registry, cluster, stateFile, dns, review };
}

export function check(settings: Settings): ServerReview {
  return prepare(settings, silentLogger).review;
}

/** Resolves, once the registry can be read, to the function that stops it. */
export async function start(
  { settings, follow }: LiveSettings,
  logger: Logger,
  handOver: HandOver,
): Promise<() => Promise<void>> {
  const { port, access, options, identity, registry, cluster, stateFile, dns, review } = prepare(settings, logger);
  const { tls } = port;
  accept(review, logger);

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
  const address = await listener.listen(handOver(port));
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
        const credentials = editedCredentials(access, edited);
        const peers = peerUrlsFrom(edited);
        accept({ ...edited.assess(REVIEW_RULES, settings), notes: [] }, logger);
        access.replace(credentials);
        certificate.follow(tlsSourceFrom(edited));
        logger.info(
          { peers: cluster.setPeers(peers) },
          'The credentials and the peer list were reloaded; other settings take a restart',
        );
      },
      onRefused(error) {
        logger.error({}, `The edited settings cannot be used, so the old ones stay. ${messageOf(error)}`);
      },
      signal: stopping.signal,
    });
    await copying;
  } catch (error) {
    await stop();
    throw error;
  }
  actuator.isReady = true;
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
