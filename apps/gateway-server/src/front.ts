import { setTimeout as delay } from 'node:timers/promises';
import { Server as TlsServer } from 'node:tls';
import { setFlagsFromString } from 'node:v8';
import type { Breakers } from '@rollcall/breaker';
import { DiscoveryClient } from '@rollcall/client';
import { connectionOptionsFrom } from '@rollcall/client/settings';
import type { Logger } from '@rollcall/core';
import type { TrafficReport } from '@rollcall/core/traffic';
import { createGateway, type Gateway, GatewayIncomingMessage, RedisBuckets } from '@rollcall/gateway';
import { openHttp2Requests, trafficAt, writesAt } from '@rollcall/gateway/internal';
import { accept, redisOptionsFrom } from '@rollcall/server';
import type { Settings } from '@rollcall/settings';
import { type BoundAddress, HttpListener, logCut } from '@rollcall/wire/serving';
import type { Registry } from 'prom-client';
import { assess, startOf } from './assessment';
import type { Certificates } from './certificates';
import { lossesOf } from './guards';
import { readRules } from './rules';
import { GATEWAY_SETTINGS, HTTP2_SETTINGS } from './settings';
import { shownRoute } from './shown-routes';
import { startTracing } from './tracing/tracing';

export const STOP_TIMEOUT_MS = 25_000;
/** A proxied request takes several turns of the event loop, so one turn would not let it through. */
const BREATHER_MS = 25;

/** What the admin port shows of a process that serves traffic. */
export interface FrontReport {
  /** False while a registry that the settings name has never answered, so that nothing can be routed. */
  knowsServices: boolean;
  routes: ReturnType<Gateway['routes']>;
  filters: ReturnType<Gateway['filters']>;
  traffic: TrafficReport[];
}

/** The port that callers use, and all that stands behind it: in this process, or in workers. */
export interface Front {
  listen: (address: { host: string; port: number }) => Promise<BoundAddress>;
  /** Rejects, and leaves the rules as they were, if the settings cannot be used. */
  apply: (edited: Settings) => Promise<void>;
  renew: (renewed: Partial<Certificates>) => void;
  report: <Part extends keyof FrontReport>(part: Part) => Promise<FrontReport[Part]>;
  stop: (deadline: AbortSignal) => Promise<void>;
}

interface LocalFront extends Front {
  listener: HttpListener;
  writes: ReturnType<typeof writesAt>;
  apply: (edited: Settings, settingsLogger?: Logger) => Promise<void>;
}

interface FrontParts {
  settings: Settings;
  /** The rules come from these, if there has been an edit since the start. */
  edited?: Settings;
  certificates: Certificates;
  breakers: Breakers;
  metrics: Registry;
  logger: Logger;
  /** Of several workers, only one speaks of the settings. */
  settingsLogger: Logger;
}

/** The settings that take a restart. */
export function readFrontSettings(settings: Settings) {
  const { maxHeaderBytes = 16_384, headersTimeoutMs = 10_000 } = settings.read(GATEWAY_SETTINGS);
  const { enabled, ...limits } = settings.read(HTTP2_SETTINGS);
  return {
    maxHeaderBytes,
    headersTimeoutMs,
    http2: enabled === true && limits,
    redis: redisOptionsFrom(settings, ['spring.data.redis.url', 'spring.redis.url']),
    client: connectionOptionsFrom(settings),
  };
}

/** Resolves once it can route, as the first callers would otherwise get a 404. */
export async function startFront(parts: FrontParts): Promise<LocalFront> {
  // After one slow spell V8 takes requests for long-lived, and from then on makes them where they are costly to free.
  setFlagsFromString('--no-allocation-site-pretenuring');
  const { settings, edited: latest = settings, certificates, breakers, metrics, logger, settingsLogger } = parts;
  const { maxHeaderBytes, headersTimeoutMs, http2, redis, client } = readFrontSettings(settings);
  const start = startOf(settings, certificates.server);
  const { rules, breakerSettings } = await readRules(latest, start.project);
  // After the modules, as one of them may bring an SDK.
  const flushSpans = await startTracing(settings, logger, settingsLogger);
  accept(assess(latest, rules, start), settingsLogger);
  let inForce = { settings: latest, rules };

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
    discovery,
    breakers,
    sharedBuckets,
    metrics,
    logger,
    tls: certificates.upstream,
  });

  const tls = certificates.server;
  const listener = HttpListener.create(gateway.handle, tls && { ...tls, handshakeTimeout: headersTimeoutMs }, {
    IncomingMessage: GatewayIncomingMessage,
    maxHeaderSize: maxHeaderBytes,
    headersTimeout: headersTimeoutMs,
    connectionsCheckingInterval: Math.min(1_000, headersTimeoutMs),
    // A limit on the whole request would cut off a large upload; the gateway limits the sender's pace instead.
    requestTimeout: 0,
  });
  gateway.attach(listener.server, { http2 });

  const apply = async (edited: Settings, speaker = settingsLogger): Promise<void> => {
    // Requests are served between the steps, each of which takes long for a large file.
    await delay(BREATHER_MS);
    const next = await readRules(edited, start.project);
    await delay(BREATHER_MS);
    const review = assess(edited, next.rules, start);
    const errors = [...review.errors, ...lossesOf(inForce, { settings: edited, rules: next.rules })];
    accept({ ...review, errors, notes: [] }, speaker);
    await delay(BREATHER_MS);
    gateway.configure(next.rules);
    inForce = { settings: edited, rules: next.rules };
    breakers.configure(next.breakerSettings);
    speaker.info({ routes: next.rules.routes?.length }, 'The routes were reloaded');
  };
  const renew = ({ server, upstream }: Partial<Certificates>): void => {
    if (server && listener.server instanceof TlsServer) listener.server.setSecureContext(server);
    if (upstream) gateway.setTls(upstream);
  };

  const state = { hasSynced: false };
  discovery.on('synced', () => (state.hasSynced = true));
  const reports = {
    knowsServices: () => !namesRegistry || state.hasSynced || discovery.services().length > 0,
    routes: () => inForce.settings.redacted(gateway.routes().map(shownRoute)),
    filters: () => gateway.filters(),
    traffic: () => trafficAt(gateway),
  };
  const stop = async (deadline?: AbortSignal): Promise<void> => {
    gateway.drain();
    logCut(logger, await listener.close(deadline, () => openHttp2Requests(gateway)));
    sharedBuckets?.stop();
    await Promise.all([gateway.stop(), discovery.stop(), flushSpans?.()]);
  };

  try {
    await Promise.all([discovery.start(), sharedBuckets?.start()]);
    return {
      listener,
      writes: writesAt(gateway),
      listen: (address) => listener.listen(address),
      apply,
      renew,
      report: (part) => Promise.resolve(reports[part]() as FrontReport[typeof part]),
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
