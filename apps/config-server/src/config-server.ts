import { cipherFrom, createConfigApi, type LiveSettings, type Repository } from '@rollcall/config';
import { CONFIG_API_OPTIONS } from '@rollcall/config/options';
import { AccessControl, type Handler, type Logger } from '@rollcall/core';
import { isLoopback } from '@rollcall/core/addresses';
import { messageOf } from '@rollcall/core/errors';
import { silentLogger } from '@rollcall/core/logging';
import { readOptions } from '@rollcall/core/options';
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
import { type ComponentHealth, type Service, serviceOptionsFrom, startService } from '@rollcall/service';
import { serverOptionsFrom, tlsSourceFrom } from '@rollcall/service/settings';
import type { Settings } from '@rollcall/settings';
import { javaSourcesBeside } from '@rollcall/settings/java';
import { baseOf } from '@rollcall/wire/messages';
import { renewalOf } from '@rollcall/wire/serving';
import { lostBus } from './bus';
import { RepositoryFactory } from './repositories';
import { REVIEW_RULES } from './review-rules';
import { CONFIG_SERVER_SETTINGS, MONITOR_SETTINGS } from './settings';

export const stopTimeoutMs = 25_000;

export function portsOf(settings: Settings): [Port] {
  const { host = '127.0.0.1', port = 8888, tls } = serverOptionsFrom(settings);
  return [{ name: 'configserver', host, port, tls, hasActuator: true }];
}

/** Reads the settings into parts that have opened nothing yet. */
function prepare(settings: Settings, logger: Logger, signal: AbortSignal) {
  const [port] = portsOf(settings);
  const { host, tls } = port;
  const { contextPath = '', prefix: ownPrefix = '' } = settings.read(CONFIG_SERVER_SETTINGS);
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
  const doors = judgeDoors(settings, javaSourcesBeside(settings.files[0]), {
    host,
    isGuarded: !admitsAnyone(access, tls),
    harm: 'read all settings and secrets',
    remedy: 'set spring.security.user.password or rollcall.security.tokens',
  });
  const assessment = settings.assess(REVIEW_RULES);
  const review = { ...doors, ...assessment, warnings: [...lostBus(settings), ...assessment.warnings] };
  return { port, access, repository, folders: factory.folders, options, review };
}

export async function check(settings: Settings): Promise<ServerReview> {
  const { folders, review } = prepare(settings, silentLogger, AbortSignal.abort());
  // No error, as settings are often checked on another machine than the one that they are for.
  for (const folder of folders)
    await folder.start().catch((error: unknown) => {
      review.warnings.push(`The server would not start on this machine. ${messageOf(error)}`);
    });
  return review;
}

/** Resolves, once the config server is listening, to the function that stops it. */
export async function start(
  { settings, follow }: LiveSettings,
  logger: Logger,
  handOver: HandOver,
): Promise<() => Promise<void>> {
  const stopping = new AbortController();
  const { port, access, repository, options, review } = prepare(settings, logger, stopping.signal);
  accept(review, logger);

  const instance = Boolean(options.registry ?? options.client?.registryDns) && options.instance;
  let service: Service;
  try {
    await repository.start?.();
    service = await startService({
      ...options,
      port: handOver(port).port,
      client: { ...options.client, fetch: false },
      instance,
      // Followed below, where an edit can name other files.
      tlsSource: undefined,
      drainQuietMs: options.drainQuietMs ?? (instance ? undefined : 0),
    });
  } catch (error) {
    await repository.stop?.();
    throw error;
  }
  const certificate = renewalOf(service.server, port.tls, logger);
  certificate.follow(tlsSourceFrom(settings));
  void follow({
    apply(edited) {
      const credentials = editedCredentials(access, edited);
      accept({ ...edited.assess(REVIEW_RULES, settings), notes: [] }, logger);
      access.replace(credentials);
      certificate.follow(tlsSourceFrom(edited));
      logger.info({}, 'The settings were read again; all but the credentials and the certificate take a restart');
    },
    onRefused(error) {
      logger.error({}, `The edited settings cannot be used, so the old ones stay. ${messageOf(error)}`);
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
