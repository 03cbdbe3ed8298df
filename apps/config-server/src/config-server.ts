import { cipherFrom, createConfigApi, type Repository, type RepositoryHealth } from '@rollcall/config';
import { CONFIG_API_OPTIONS } from '@rollcall/config/options';
import type { Handler } from '@rollcall/core';
import { isLoopback } from '@rollcall/core/addresses';
import { readOptions } from '@rollcall/core/options';
import { accept, findingsOfTrial, mainPortOf, type Port, type ServerApp, type Shell } from '@rollcall/server';
import { type ComponentHealth, type Service, startService } from '@rollcall/service';
import { memberOptionsFrom } from '@rollcall/service/settings';
import type { Settings } from '@rollcall/settings';
import { baseOf } from '@rollcall/wire/messages';
import { showCertificate } from '@rollcall/wire/serving';
import { lostBus } from './bus';
import { RepositoryFactory } from './repositories';
import { refusedKeys, REVIEW_RULES } from './review-rules';
import { CONFIG_SERVER_SETTINGS, MONITOR_SETTINGS } from './settings';

export const stopTimeoutMs = 25_000;

export function portsOf(settings: Settings): [Port] {
  return [mainPortOf(settings, 'configserver', 8888)];
}

export function create(shell: Shell): ServerApp {
  const { settings, logger, access, port } = shell;
  const { host } = port;
  const { contextPath = '', prefix: ownPrefix = '' } = settings.read(CONFIG_SERVER_SETTINGS);
  const prefix = baseOf(`${contextPath}/${ownPrefix}`);
  const { base = '', ...secrets } = settings.read(MONITOR_SETTINGS);
  const monitor = { signal: shell.stopping, secrets, path: baseOf(`${contextPath}/${base}/monitor`) };
  const cipher = cipherFrom(settings);
  const factory = new RepositoryFactory(settings, logger);
  const repository = factory.create();
  const options = memberOptionsFrom(settings, {
    // The name under which Spring's clients look for it.
    name: 'configserver',
    app: withActuatorUnder(
      contextPath,
      createConfigApi({
        ...readOptions(settings, CONFIG_API_OPTIONS),
        repository,
        cipher,
        access,
        prefix,
        monitor,
        openDecrypt: isLoopback(host),
        logger,
      }),
    ),
    host,
    access,
    logger,
    handleSignals: false,
    health: { configServer: () => healthOf(repository) },
    // Clients add this to its address, and gateways know by it not to route to it.
    instance: { metadata: { configPath: prefix || '/' } },
  });
  const refused = refusedKeys(settings);
  const { findings: found, needsAllSettings } = shell.review(REVIEW_RULES, 'read all settings and secrets');
  const findings = [...refused, ...lostBus(settings), ...found];
  const instance = Boolean(options.registry ?? options.client?.registryDns) && options.instance;
  let service: Service | undefined;

  return {
    async check() {
      for (const folder of factory.folders) findings.push(...(await findingsOfTrial(folder.start())));
      return { findings, needsAllSettings };
    },
    async start() {
      accept(findings, logger);
      await repository.start?.();
      service = await startService({
        ...options,
        port: shell.handOver(port).port,
        client: { ...options.client, fetch: false },
        instance,
        // The shell renews the certificate, because an edit to the settings can name other files.
        tlsSource: undefined,
        drainQuietMs: options.drainQuietMs ?? (instance ? undefined : 0),
      });
    },
    apply(edited) {
      accept(refusedKeys(edited), logger);
      shell.reviewEdit(edited, REVIEW_RULES);
      logger.info({}, 'The settings were read again; all but the credentials and the certificate take a restart');
    },
    renew(tls) {
      if (service) showCertificate(service.server, tls);
    },
    async stop() {
      await service?.stop();
      await repository.stop?.();
    },
  };
}

/** For repositories that give no reason of their own. */
const USUAL_REASONS: Partial<Record<RepositoryHealth['state'], string>> = {
  stale: 'Its remote cannot be fetched in time, so the last fetched state is served.',
  down: 'Its folder is missing, or its remote has never been fetched.',
};

/** It stays up while it answers any requests: taking it out of service would only take those away too. */
async function healthOf(repository: Repository): Promise<ComponentHealth> {
  const repositories = await repository.health();
  const down = repositories.filter(({ state }) => state === 'down');
  const isUp = down.every(({ isTolerated }) => isTolerated);
  const warnings = [
    ...(isUp && down.length > 0 ? ['A repository cannot be read, so some requests fail or lack its settings.'] : []),
    ...(repositories.some(({ state }) => state === 'stale')
      ? ['A remote is unreachable, so its last fetched state is served.']
      : []),
  ];
  return {
    status: isUp ? 'UP' : 'DOWN',
    details: {
      repositories: repositories.map(({ name, state, fetchedAt, reason = USUAL_REASONS[state] }) => ({
        name,
        state,
        fetchedAt,
        reason,
      })),
      ...(warnings.length > 0 && { warning: warnings.join(' ') }),
    },
  };
}

/** Spring serves the actuator under the context path. A probe there must not get the settings of an app called actuator. */
function withActuatorUnder(contextPath: string, api: Handler): Handler {
  const base = contextPath.replace(/\/+$/, '');
  return (request, response) => {
    if (base && request.url?.startsWith(`${base}/actuator/`))
      response.writeHead(307, { location: request.url.slice(base.length) }).end();
    else api(request, response);
  };
}
