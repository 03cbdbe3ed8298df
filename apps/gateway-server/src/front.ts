import { setTimeout as delay } from 'node:timers/promises';
import type { Breakers } from '@rollcall/breaker';
import { DiscoveryClient } from '@rollcall/client';
import { connectionOptionsFrom } from '@rollcall/client/internal';
import type { LiveSettings } from '@rollcall/config';
import type { Logger } from '@rollcall/core';
import { messageOf } from '@rollcall/core/internal';
import { createGateway, type Gateway, GatewayIncomingMessage, RedisBuckets } from '@rollcall/gateway';
import {
  type BoundAddress,
  HttpListener,
  logAssessment,
  redisOptionsFrom,
  serverOptionsFrom,
} from '@rollcall/service/internal';
import type { Settings } from '@rollcall/settings';
import type { Registry } from 'prom-client';
import { assess } from './assessment';
import { hasRouteSettings, readRules } from './rules';
import { GATEWAY_SETTINGS, UPSTREAM_TLS_SETTINGS } from './settings';

/** A proxied request takes several turns of the event loop, so one turn would not let it through. */
const BREATHER_MS = 25;

/** What the admin port shows of a process that serves traffic. */
export interface FrontReport {
  /** False while a registry that the settings name has never answered, so that nothing can be routed. */
  knowsServices: boolean;
  routes: ReturnType<Gateway['routes']>;
  filters: ReturnType<Gateway['filters']>;
}

export interface Front {
  address: BoundAddress;
  report<Part extends keyof FrontReport>(part: Part): Promise<FrontReport[Part]>;
  stop(deadline: AbortSignal): Promise<void>;
}

export interface FrontParts extends LiveSettings {
  breakers: Breakers;
  metrics: Registry;
  logger: Logger;
  /** Of several workers, only one speaks of the settings. */
  settingsLogger: Logger;
}

/** The settings that take a restart. */
export function readFrontSettings(settings: Settings) {
  const { host = '127.0.0.1', port = 8080, tls } = serverOptionsFrom(settings);
  const { maxHeaderBytes = 16_384, headersTimeoutMs = 10_000 } = settings.read(GATEWAY_SETTINGS);
  const { trustsAny, ...certificates } = settings.read(UPSTREAM_TLS_SETTINGS);
  const upstreamTls = { ...certificates, rejectUnauthorized: !trustsAny };
  const redis = redisOptionsFrom(settings, ['spring.data.redis.url', 'spring.redis.url']);
  return {
    host,
    port,
    tls,
    maxHeaderBytes,
    headersTimeoutMs,
    upstreamTls,
    redis,
    client: connectionOptionsFrom(settings),
  };
}

/** Starts the port that callers use, and all that stands behind it. */
export async function startFront({
  settings,
  isComplete,
  follow,
  breakers,
  metrics,
  logger,
  settingsLogger,
}: FrontParts): Promise<Front> {
  const { host, port, tls, maxHeaderBytes, headersTimeoutMs, upstreamTls, redis, client } = readFrontSettings(settings);
  const { rules, breakerSettings } = await readRules(settings);
  logAssessment(settingsLogger, assess(settings, rules));

  let isRouted = hasRouteSettings(settings);
  const awaitsRoutes = !isRouted && !isComplete;
  if (awaitsRoutes) settingsLogger.warn({}, 'No service is routed until the config server answers');

  const namesRegistry = client.fetch !== false && Boolean(client.registry ?? client.registryDns);
  const mayNeedRegistry = rules.automaticRoutes !== false || rules.routes?.some(({ uri }) => uri.startsWith('lb:'));
  const discovery = new DiscoveryClient({
    ...client,
    fetch: namesRegistry || (mayNeedRegistry && client.fetch),
    logger,
  });
  const sharedBuckets = redis && new RedisBuckets(redis, logger);
  breakers.configure(breakerSettings);
  const gateway = createGateway({
    ...rules,
    ...(awaitsRoutes && { automaticRoutes: false }),
    discovery,
    breakers,
    sharedBuckets,
    metrics,
    logger,
    tls: upstreamTls,
  });

  const listener = HttpListener.create(gateway.handle, tls && { ...tls, handshakeTimeout: headersTimeoutMs }, {
    IncomingMessage: GatewayIncomingMessage,
    maxHeaderSize: maxHeaderBytes,
    headersTimeout: headersTimeoutMs,
    connectionsCheckingInterval: Math.min(1_000, headersTimeoutMs),
    // A limit on the whole request would cut off a large upload; the gateway limits the sender's pace instead.
    requestTimeout: 0,
  });
  gateway.attach(listener.server);

  const apply = async (edited: Settings): Promise<void> => {
    if (isRouted && !hasRouteSettings(edited)) {
      throw new Error('They say nothing of routes, which would expose every service; restart if that is meant.');
    }
    // Requests are served between the steps, each of which takes long for a large file.
    await delay(BREATHER_MS);
    const next = await readRules(edited);
    await delay(BREATHER_MS);
    gateway.configure(next.rules);
    breakers.configure(next.breakerSettings);
    isRouted = hasRouteSettings(edited);
    await delay(BREATHER_MS);
    logAssessment(settingsLogger, { ...assess(edited, next.rules, settings), notes: [] });
    settingsLogger.info({ routes: next.rules.routes?.length }, 'The routes were reloaded');
  };
  const onRefused = (error: unknown): void => {
    settingsLogger.error({}, `The edited settings cannot be used, so the old routes stay. ${messageOf(error)}`);
  };

  const state = { hasSynced: false };
  discovery.on('synced', () => (state.hasSynced = true));
  const reports = {
    knowsServices: () => !namesRegistry || state.hasSynced || discovery.services().length > 0,
    routes: () => gateway.routes(),
    filters: () => gateway.filters(),
  };
  const stopping = new AbortController();
  const stop = async (deadline?: AbortSignal): Promise<void> => {
    stopping.abort();
    gateway.closeWebSockets();
    await listener.close(deadline);
    sharedBuckets?.stop();
    await Promise.all([gateway.stop(), discovery.stop()]);
  };

  try {
    void follow({ apply, onRefused, signal: stopping.signal });
    // Routes come first, or the first callers would get a 404.
    await Promise.all([discovery.start(), sharedBuckets?.start()]);
    const address = await listener.listen({ host, port });
    return { address, stop, report: (part) => Promise.resolve(reports[part]() as FrontReport[typeof part]) };
  } catch (error) {
    await stop();
    throw error;
  }
}
