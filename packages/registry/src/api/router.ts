import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Grant, InstanceKey } from '@rollcall/core';
import { RECOVERING_HEADER } from '@rollcall/core/codec';
import { REPORTS_HEADER, REPORTS_PATH } from '@rollcall/core/traffic';
import { Router } from 'express';
import { sendsReports } from '../circuits/instance-streams';
import type { History } from '../history/history';
import { isFromPeer, type Routed } from '../http/exchange';
import { Refusal } from '../http/refusal';
import type { Registry } from '../leases/registry';
import type { Surveyor } from '../overview/surveyor';
import { NODE_HEADER } from '../replication/peers/dialect';
import { BATCH_PATH } from '../replication/peers/eureka-batch';
import { MESSAGE_PATH } from '../replication/peers/rollcall-dialect';
import type { BodyCache } from './body-cache';
import type { CircuitHub } from './circuit-hub';
import { requirePeer, requireSameOrigin, requireWrite } from './guard';
import type { ResolvedApiOptions } from './options';
import { orderRoutes } from './order-routes';
import { overviewRoutes } from './overview-routes';
import { peerRoutes } from './peer-routes';
import { readRoutes } from './read-routes';
import type { RecentChanges } from './recent-changes';
import { reportRoutes } from './report-routes';
import { statusRoutes } from './status-routes';
import type { WatchHub } from './watch-hub';
import { writeRoutes } from './write-routes';

type Method = 'GET' | 'POST' | 'PUT' | 'DELETE';
type Action = (request: Routed<'app' | 'id' | 'vip'>, response: ServerResponse, grant: Grant) => void | Promise<void>;
/** An order names its app in its body, so those routes check the right to it themselves. */
type RouteKind = 'instances' | 'status' | 'peers' | 'orders';
type Dispatch = (request: IncomingMessage, response: ServerResponse, done: (error?: unknown) => void) => void;

interface Parts {
  cache: BodyCache;
  hub: WatchHub;
  history: History;
  circuits: CircuitHub;
  surveyor: Surveyor;
  recent: RecentChanges;
}

const EUREKA = '/eureka{/v2}';

/** The table of routes. Each needs credentials, and a write needs the right to its `:app`, or to replicate. */
export function createRouter(
  registry: Registry,
  { cache, hub, history, circuits, surveyor, recent }: Parts,
  options: ResolvedApiOptions,
): Dispatch {
  const read = readRoutes(registry, cache, options);
  const write = writeRoutes(registry, options);
  const peer = peerRoutes(registry);
  const status = statusRoutes(registry, hub, recent, options);
  const report = reportRoutes(registry);
  const order = orderRoutes(registry, surveyor);
  const fleet = overviewRoutes(surveyor, history);
  const router = Router({ caseSensitive: true });

  const route = (path: string, actions: Partial<Record<Method, Action>>, kind: RouteKind = 'instances'): void => {
    router.all(path, (request, response) => {
      // Before the credentials, so that a node knows its own URL even without them.
      if (kind === 'peers') response.setHeader(NODE_HEADER, registry.internals.options.nodeId);
      const grant = options.access.authenticate(request, response);
      if (!grant) return;
      const method = request.method === 'HEAD' ? 'GET' : (request.method as Method);
      const routed = request as unknown as Parameters<Action>[0];
      const action = actions[method];
      if (action !== write.renew || mayReport(registry, routed.params))
        response.setHeader(REPORTS_HEADER, registry.internals.reports.intervalMs);
      if (!action) {
        const allow = Object.keys(actions).join(', ');
        throw new Refusal(405, `This path takes ${allow}.`, { allow });
      }
      if (method !== 'GET') requireSameOrigin(request);
      if (kind === 'peers') requirePeer(grant);
      else if (method === 'GET') {
        if (kind !== 'status') vouchForReads(registry, response);
      } else if (kind !== 'orders') {
        if (isFromPeer(request)) requirePeer(grant);
        else requireWrite(grant, routed.params.app);
      }
      return action(routed, response, grant);
    });
  };

  // Routes are tried in order, and heartbeats and reports are most of the traffic.
  route(`${EUREKA}/apps/:app/:id`, { PUT: write.renew, GET: read.instance, DELETE: write.cancel });
  route(`${REPORTS_PATH}/:app/:id`, { PUT: report.own });
  route(`${EUREKA}/apps`, { GET: read.applications });
  route(`${EUREKA}/apps/:app`, {
    GET: (request, response, grant) => {
      // As in Eureka, an app of that name can still be read in upper case.
      const action: Action = request.params.app === 'delta' ? read.delta : read.application;
      return action(request, response, grant);
    },
    POST: write.register,
  });
  route(`${EUREKA}/apps/:app/:id/status`, { PUT: write.overrideStatus, DELETE: write.removeOverride });
  route(`${EUREKA}/apps/:app/:id/metadata`, { PUT: write.mergeMetadata });
  route(`${EUREKA}/instances/:id`, { GET: read.instanceById });
  route(`${EUREKA}/vips/:vip`, { GET: read.vip });
  route(`${EUREKA}/svips/:vip`, { GET: read.secureVip });
  route('/api/v1/watch', { GET: hub.serve.bind(hub) });
  route(`${EUREKA}/${BATCH_PATH}`, { POST: peer.batch }, 'peers');
  route(MESSAGE_PATH, { POST: peer.message }, 'peers');
  route(REPORTS_PATH, { POST: report.relayed }, 'peers');
  route(`${EUREKA}/status`, { GET: status.eureka }, 'status');
  route('/api/v1/status', { GET: status.own }, 'status');
  route('/api/v1/history', { GET: status.history }, 'status');
  route('/api/v1/drains/:app/:id', { PUT: order.drain, DELETE: order.undrain }, 'orders');
  route('/api/v1/orders', { GET: order.list, POST: order.give }, 'orders');
  route('/api/v1/orders/lift', { POST: order.lift }, 'orders');
  route('/api/v1/overview', { GET: fleet.overview });
  route('/api/v1/timeline', { GET: fleet.timeline }, 'status');
  route('/api/v1/circuits', { GET: circuits.serveSummaries });
  route('/turbine.stream', { GET: circuits.serveTurbine });
  return router as unknown as Dispatch;
}

/** Heartbeats are most of the traffic, so those of other programs are spared the header. */
function mayReport({ internals }: Registry, key: InstanceKey): boolean {
  const lease = internals.replica.leaseOf(key);
  return !lease || sendsReports(lease.instance);
}

/** Clients would take a partial list for the truth. */
function vouchForReads({ isCopying, recoveryRemainingMs }: Registry, response: ServerResponse): void {
  if (isCopying) throw new Refusal(503, 'This node is still copying the registry.', { 'retry-after': '1' });
  if (recoveryRemainingMs > 0) response.setHeader(RECOVERING_HEADER, recoveryRemainingMs);
}
