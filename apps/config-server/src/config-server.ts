import { cipherFrom, createConfigApi, type LiveSettings, type Repository } from '@rollcall/config';
import { AccessControl, type Handler, type Logger } from '@rollcall/core';
import { baseOf, isLoopback, messageOf, silentLogger } from '@rollcall/core/internal';
import { type ComponentHealth, Service, serviceOptionsFrom } from '@rollcall/service';
import {
  accessOptionsFrom,
  admitsAnyone,
  logAssessment,
  renewalOf,
  serverOptionsFrom,
  tlsSourceFrom,
  warnIfOpen,
  warnOfExcludedSecurity,
} from '@rollcall/service/internal';
import type { Assessment, Settings } from '@rollcall/settings';
import { lostSecurity } from '@rollcall/settings/internal';
import { lostBus } from './bus';
import { RepositoryFactory } from './repositories';
import { REVIEW_RULES } from './review-rules';
import { CONFIG_SERVER_SETTINGS, MONITOR_SETTINGS } from './settings';

export const stopTimeoutMs = 25_000;

/** Reads the settings into parts that have opened nothing yet. */
function prepare(settings: Settings, logger: Logger, signal: AbortSignal) {
  const { host = '127.0.0.1', tls } = serverOptionsFrom(settings);
  const { contextPath = '', prefix: ownPrefix = '', ...apiOptions } = settings.read(CONFIG_SERVER_SETTINGS);
  const prefix = baseOf(`${contextPath}/${ownPrefix}`);
  const { base = '', ...secrets } = settings.read(MONITOR_SETTINGS);
  const monitor = { signal, secrets, path: baseOf(`${contextPath}/${base}/monitor`) };
  const access = new AccessControl(accessOptionsFrom(settings));
  warnOfExcludedSecurity(settings);
  const cipher = cipherFrom(settings);
  const factory = new RepositoryFactory(settings, logger);
  const repository = factory.create();
  const options = serviceOptionsFrom(settings, {
    // The name under which Spring's clients look for it.
    name: 'configserver',
    app: withActuatorUnder(
      contextPath,
      createConfigApi({
        ...apiOptions,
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
  const { warnings, notes } = settings.assess(REVIEW_RULES);
  const lost = admitsAnyone(access, tls) ? lostSecurity(settings.files[0]) : [];
  return {
    host,
    tls,
    access,
    repository,
    folders: factory.folders,
    options,
    assessment: { warnings: [...lost, ...lostBus(settings), ...warnings], notes },
  };
}

export async function check(settings: Settings): Promise<Assessment> {
  const { folders, assessment } = prepare(settings, silentLogger, AbortSignal.abort());
  // No error, as settings are often checked on another machine than the one that they are for.
  for (const folder of folders)
    await folder.start().catch((error: unknown) => {
      assessment.warnings.push(`The server would not start on this machine. ${messageOf(error)}`);
    });
  return assessment;
}

/** Resolves, once the config server is listening, to the function that stops it. */
export async function start({ settings, follow }: LiveSettings, logger: Logger): Promise<() => Promise<void>> {
  const stopping = new AbortController();
  const { host, tls, access, repository, options, assessment } = prepare(settings, logger, stopping.signal);
  logAssessment(logger, assessment);
  warnIfOpen(logger, { host, tls, access }, 'read all settings and secrets');

  const instance = Boolean(options.registry ?? options.client?.registryDns) && options.instance;
  const service = new Service({
    ...options,
    client: { ...options.client, fetch: false },
    instance,
    // Followed below, where an edit can name other files.
    tlsSource: undefined,
    drainQuietMs: options.drainQuietMs ?? (instance ? undefined : 0),
  });
  try {
    await repository.start?.();
    await service.start();
  } catch (error) {
    await repository.stop?.();
    throw error;
  }
  const certificate = renewalOf(service.server, tls, logger);
  certificate.follow(tlsSourceFrom(settings));
  void follow({
    apply(edited) {
      certificate.follow(tlsSourceFrom(edited));
      logger.info({}, 'The settings were read again; all but the certificate take a restart');
    },
    onRefused(error) {
      logger.error({}, `The edited settings cannot be read. ${messageOf(error)}`);
    },
    signal: stopping.signal,
  });
  return async () => {
    stopping.abort();
    certificate.stop();
    await service.stop();
    await repository.stop?.();
  };
}

/** It stays up while it has anything to serve: taking it out of service would only take that away too. */
async function healthOf(repository: Repository): Promise<ComponentHealth> {
  const repositories = await repository.health();
  const isStale = repositories.some(({ state }) => state === 'stale');
  return {
    status: repositories.every(({ state }) => state === 'down') ? 'DOWN' : 'UP',
    details: {
      repositories,
      ...(isStale && { warning: 'A remote is unreachable, so its last fetched state is served.' }),
    },
  };
}

/** Spring has it there, and a probe for that path must not get the settings of an app called actuator. */
function withActuatorUnder(contextPath: string, api: Handler): Handler {
  const base = contextPath.replace(/\/+$/, '');
  return (request, response) => {
    if (base && request.url?.startsWith(`${base}/actuator/`))
      response.writeHead(307, { location: request.url.slice(base.length) }).end();
    else api(request, response);
  };
}
