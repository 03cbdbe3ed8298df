import type { Handler, Instance } from '@rollcall/core';
import { formatAddress } from '@rollcall/core/addresses';
import { withDeadline } from '@rollcall/core/time';
import { createRegistryApi, Registry, RegistryDnsServer, StateFile } from '@rollcall/registry';
import { accept, findingsOfTrial, mainPortOf, type Port, type ServerApp, type Shell } from '@rollcall/server';
import { Actuator } from '@rollcall/service/actuator';
import type { Settings } from '@rollcall/settings';
import { HttpListener, logCut, logListening, sendText, showCertificate } from '@rollcall/wire/serving';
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
  return [mainPortOf(settings, 'registry', 8761)];
}

export function create(shell: Shell): ServerApp {
  const { settings, logger, access, port } = shell;
  const options = registrySettingsFrom(settings);
  const identity = new Identity(settings);
  const registry = new Registry({ ...options.registry, logger });
  const stateOptions = stateFileOptionsFrom(settings, port.port);
  const cluster = new Cluster(registry, settings, shell, stateOptions?.path);
  const stateFile = stateOptions && new StateFile(registry, stateOptions);
  const dnsOptions = dnsOptionsFrom(settings, shell.admitsAnyone);
  const dns = dnsOptions && new RegistryDnsServer(registry, dnsOptions);
  const review = shell.review(REVIEW_RULES, "take any service's traffic");

  let ownRecord: Instance | undefined;
  const { regions } = cluster;
  const api = createRegistryApi(registry, { ...options.api, access, logger, regions, describeSelf: () => ownRecord });
  const actuator = new Actuator({ name: identity.name, access, logger });
  let routes = api.handle;
  let saveHistory: (() => Promise<void>) | undefined;
  const serve: Handler = (request, response) => {
    actuator.handle(request, response, () => {
      routes(request, response);
    });
  };
  const listener = HttpListener.create(options.contextPath ? mountAt(options.contextPath, serve) : serve, port.tls);

  return {
    async check() {
      return { ...review, findings: [...review.findings, ...(await findingsOfTrial(cluster.mirrors.check()))] };
    },
    async start() {
      accept(review.findings, logger);
      if (options.hasDashboard) routes = serveDashboard(access, api.handle);
      logEvents(registry, logger);
      publishMetrics(actuator.metrics, { registry, api, cluster, stateFile, dns });
      const address = await listener.listen(shell.handOver(port));
      ownRecord = identity.describe(address);
      registry.start();
      const bound = await dns?.start();
      if (bound) logListening(logger, 'dns', { ...bound, url: `dns://${formatAddress(bound.host, bound.port)}` });
      // After listening, so that a second registry started by mistake leaves the file alone. Before copying, so that the
      // other nodes can correct it.
      await stateFile?.start();
      // The state file's lock keeps other nodes out of this folder too.
      saveHistory = stateOptions && api.keepHistoryIn(`${stateOptions.path}.history`);
      await cluster.start((url) => identity.isOwnUrl(url, address));
      actuator.isReady = true;
      logListening(logger, 'registry', address);
    },
    apply(edited) {
      const urls = peerUrlsFrom(edited);
      shell.reviewEdit(edited, REVIEW_RULES);
      const peers = cluster.setPeers(urls);
      logger.info({ peers }, 'The credentials and the peer list were reloaded; other settings take a restart');
    },
    renew: showCertificate.bind(undefined, listener.server),
    async stop() {
      actuator.isReady = false;
      registry.stop();
      api.close();
      // The last writes are taken first, and then sent on.
      logCut(logger, await withDeadline(CLOSE_TIMEOUT_MS, (deadline) => listener.close(deadline)));
      await Promise.all([cluster.stop(), dns?.stop()]);
      await saveHistory?.();
      await stateFile?.stop();
    },
  };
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
