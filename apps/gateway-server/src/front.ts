import { setTimeout as delay } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { circuitReports } from '@rollcall/breaker/metrics';
import { DiscoveryClient } from '@rollcall/client';
import { connectionOptionsFrom } from '@rollcall/client/settings';
import { readOptions } from '@rollcall/core/options';
import { isTracing } from '@rollcall/core/tracing';
import type { CircuitReport, TrafficReport } from '@rollcall/core/traffic';
import {
  createGateway,
  type FilterListing,
  type Gateway,
  GatewayIncomingMessage,
  RedisBuckets,
  RedisStore,
} from '@rollcall/gateway';
import { innerPartsOf } from '@rollcall/gateway/hosting';
import { shownRoute } from '@rollcall/gateway/review';
import {
  accept,
  acceptEdit,
  type Certificates,
  type FrontParts,
  type LocalFront,
  redisOptionsFrom,
  startTracing,
} from '@rollcall/server';
import type { Settings } from '@rollcall/settings';
import { HTTP2_OPTIONS } from '@rollcall/wire/inbound';
import { HttpListener, logCut, showCertificate } from '@rollcall/wire/serving';
import { type Edition, lossesOf, reviewGateway, startOf } from './review';
import { readRules } from './rules';
import { GATEWAY_SETTINGS } from './settings';

export const STOP_TIMEOUT_MS = 25_000;
/** A proxied request takes several turns of the event loop, so one turn would not let it through. */
const BREATHER_MS = 25;

/** What the admin port shows of a process that serves traffic. */
export interface FrontReport {
  /** False while a registry that the settings name has never answered, so that nothing can be routed. */
  knowsServices: boolean;
  /** Whether its settings name a registry, or it looks its services up at the default one. */
  usesRegistry: boolean;
  routes: ReturnType<Gateway['routes']>;
  filters: Record<string, FilterListing[]>;
  traffic: TrafficReport[];
  circuits: CircuitReport[];
}

/** The settings that take a restart. */
export function readFrontSettings(settings: Settings) {
  const { headersTimeoutMs = 10_000, modules, servesHttp2, isNodeHttpOnly } = settings.read(GATEWAY_SETTINGS);
  const limits = readOptions(settings, HTTP2_OPTIONS);
  return {
    hasModules: modules !== undefined,
    headersTimeoutMs,
    http2: servesHttp2 === true && limits,
    isNodeHttpOnly,
    redis: redisOptionsFrom(settings, ['spring.data.redis.url', 'spring.redis.url']),
    client: connectionOptionsFrom(settings),
  };
}

/** Resolves once it can route, as the first callers would otherwise get a 404. */
export async function startFront(parts: FrontParts): Promise<LocalFront<FrontReport>> {
  // After one slow spell, V8 would allocate every later request in the old generation, where it is costly to free.
  setFlagsFromString('--no-allocation-site-pretenuring');
  const { settings, edited: latest = settings, certificates, breakers, metrics, logger, settingsLogger } = parts;
  const { hasModules, headersTimeoutMs, http2, isNodeHttpOnly, redis, client } = readFrontSettings(settings);
  const start = startOf(settings, certificates.server);
  const { rules, breakerSettings } = await readRules(latest, start);
  // After the modules, as one of them may bring an SDK. Its instrumentation sees only what node:http reads.
  const readsPlainRequests = !(isNodeHttpOnly ?? isTracing());
  const flushSpans = await startTracing(settings, hasModules, logger, settingsLogger);
  let inForce: Edition = { settings: latest, rules };
  accept(reviewGateway(inForce, start).findings, settingsLogger);

  const namesRegistry = Boolean(client.registry ?? client.registryDns);
  const routesByName = rules.automaticRoutes !== false || (rules.routes ?? []).some(({ uri }) => uri.startsWith('lb:'));
  const fetch = client.fetch !== false && (namesRegistry || routesByName);
  const discovery = new DiscoveryClient({ ...client, fetch, logger });
  const sharedBuckets = redis && new RedisBuckets(redis, logger);
  const sessionStore = redis && new RedisStore(redis);
  breakers.configure(breakerSettings);
  const gateway = createGateway({
    ...rules,
    discovery,
    breakers,
    sharedBuckets,
    sessionStore,
    renewalStore: parts.sharedStore,
    metrics,
    logger,
    tls: certificates.upstream,
  });

  const tls = certificates.server;
  const listener = HttpListener.create(gateway.handle, tls && { ...tls, handshakeTimeout: headersTimeoutMs }, {
    IncomingMessage: GatewayIncomingMessage,
    maxHeaderSize: start.maxHeaderBytes,
    headersTimeout: headersTimeoutMs,
    connectionsCheckingInterval: Math.min(1_000, headersTimeoutMs),
    // A limit on the whole request would cut off a large upload; the gateway limits the sender's pace instead.
    requestTimeout: 0,
  });
  const inner = innerPartsOf(gateway);
  inner.attach(listener.server, { http2, readsPlainRequests });

  const apply = async (edited: Settings, speaker = settingsLogger): Promise<void> => {
    // Requests are served between the steps, each of which takes long for a large file.
    await delay(BREATHER_MS);
    const next = await readRules(edited, start);
    await delay(BREATHER_MS);
    const edition = { settings: edited, rules: next.rules };
    acceptEdit([...reviewGateway(edition, start).findings, ...lossesOf(inForce, edition)], speaker);
    await delay(BREATHER_MS);
    gateway.configure(next.rules);
    inForce = edition;
    breakers.configure(next.breakerSettings);
    speaker.info({ routes: next.rules.routes?.length }, 'The routes were reloaded');
  };
  const renew = ({ server, upstream }: Partial<Certificates>): void => {
    if (server) showCertificate(listener.server, server);
    if (upstream) gateway.setTls(upstream);
  };

  const state = { hasSynced: false };
  discovery.on('synced', () => (state.hasSynced = true));
  const reports = {
    knowsServices: () => !(namesRegistry && fetch) || state.hasSynced || discovery.services().length > 0,
    usesRegistry: () => namesRegistry || fetch,
    routes: () => inForce.settings.redacted(gateway.routes().map(shownRoute)),
    filters: inner.filtersByType,
    traffic: inner.traffic,
    circuits: () => circuitReports(breakers),
  };
  const stop = async (deadline?: AbortSignal): Promise<void> => {
    gateway.drain();
    logCut(logger, await listener.close(deadline, inner.openRequests));
    sharedBuckets?.stop();
    sessionStore?.stop();
    await Promise.all([gateway.stop(), discovery.stop(), flushSpans?.()]);
  };

  try {
    await Promise.all([discovery.start(), sharedBuckets?.start()]);
    return {
      listener,
      writes: inner.writes,
      listen: (address) => listener.listen(address),
      apply,
      renew,
      report: async (part) => [(await reports[part]()) as FrontReport[typeof part]],
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
