import {
  AccessControl,
  type Handler,
  type Instance,
  isLoopback,
  type Logger,
  sendText,
  withDeadline,
} from '@rollcall/core';
import { createRegistryApi, Registry } from '@rollcall/registry';
import { accessOptionsFrom, Actuator, HttpListener, logListening, serverOptionsFrom } from '@rollcall/service';
import type { Settings } from '@rollcall/settings';
import { logEvents } from './event-log';
import { Identity } from './identity';
import { publishMetrics } from './metrics';
import { REVIEW_RULES } from './review-rules';
import { registrySettingsFrom } from './settings';

export const defaults = { 'server.port': 8761 };
export const stopTimeoutMs = 5_000;

/** Resolves, once the registry is listening, to the function that stops it. */
export async function start(settings: Settings, logger: Logger): Promise<() => Promise<void>> {
  const { host = '127.0.0.1', port = defaults['server.port'], tls } = serverOptionsFrom(settings);
  const access = new AccessControl(accessOptionsFrom(settings));
  const options = registrySettingsFrom(settings);
  const identity = new Identity(settings);
  for (const warning of settings.review(REVIEW_RULES)) logger.warn({}, warning);

  const own: { record?: Instance } = {};
  const registry = new Registry({ ...options.registry, logger });
  const api = createRegistryApi(registry, { ...options.api, access, logger, describeSelf: () => own.record });
  const actuator = new Actuator({ name: identity.name, access, logger });
  logEvents(registry, logger);
  publishMetrics(actuator.metrics, registry, api);

  const serve: Handler = (request, response) => {
    actuator.handle(request, response, () => {
      api.handle(request, response);
    });
  };
  const listener = new HttpListener(options.contextPath ? mountAt(options.contextPath, serve) : serve, tls);
  const address = await listener.listen({ host, port });
  own.record = identity.describe(address);
  registry.start();
  actuator.isReady = true;

  const peers = identity.peers(address);
  if (peers.length > 0)
    logger.warn({ peers }, 'defaultZone lists other registries, and nothing is replicated to or from them');
  if (!isLoopback(address.host) && access.isOpen && !tls?.rejectUnauthorized) {
    logger.warn({}, 'Anyone who can reach this port can change the registry; set spring.security.user.password');
  }
  logListening(logger, 'registry', address);

  return async () => {
    actuator.isReady = false;
    registry.stop();
    api.close();
    await withDeadline(stopTimeoutMs, (deadline) => listener.close(deadline));
  };
}

function mountAt(contextPath: string, handler: Handler): Handler {
  return (request, response) => {
    if (request.url?.startsWith(`${contextPath}/`)) {
      request.url = request.url.slice(contextPath.length);
      handler(request, response);
    } else {
      sendText(response, 404, `There is no such route. Every route starts with ${contextPath}/.`);
    }
  };
}
