import type { IncomingMessage, ServerResponse } from 'node:http';
import { type Grant, sendJson, STATUSES } from '@rollcall/core';
import { Router } from 'express';
import type { Registry } from '../registry';
import type { BodyCache } from './body-cache';
import type { Routed } from './exchange';
import { requireWrite } from './guard';
import type { ResolvedApiOptions } from './options';
import { readRoutes } from './read-routes';
import { Refusal } from './refusal';
import type { WatchHub } from './watch-hub';
import { writeRoutes } from './write-routes';

type Method = 'GET' | 'POST' | 'PUT' | 'DELETE';
type Action = (request: Routed<'app' | 'id' | 'vip'>, response: ServerResponse, grant: Grant) => void | Promise<void>;
type Dispatch = (request: IncomingMessage, response: ServerResponse, done: (error?: unknown) => void) => void;

const EUREKA = '/eureka{/v2}';

/** The table of routes. Each needs credentials, and each method but GET needs the right to write its `:app`. */
export function createRouter(
  registry: Registry,
  cache: BodyCache,
  hub: WatchHub,
  options: ResolvedApiOptions,
): Dispatch {
  const read = readRoutes(registry, cache, options);
  const write = writeRoutes(registry, options);
  const router = Router({ caseSensitive: true });

  const route = (path: string, actions: Partial<Record<Method, Action>>): void => {
    router.all(path, (request, response) => {
      const grant = options.access.authenticate(request, response);
      if (!grant) return;
      const method = request.method === 'HEAD' ? 'GET' : (request.method as Method);
      const routed = request as unknown as Parameters<Action>[0];
      const action = actions[method];
      if (!action) {
        const allow = Object.keys(actions).join(', ');
        throw new Refusal(405, `This path takes ${allow}.`, { allow });
      }
      if (method !== 'GET') requireWrite(grant, request, routed.params.app);
      return action(routed, response, grant);
    });
  };

  // Routes are tried in order, and heartbeats are most of the traffic.
  route(`${EUREKA}/apps/:app/:id`, { PUT: write.renew, GET: read.instance, DELETE: write.cancel });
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
  route(`${EUREKA}/status`, { GET: read.status });
  route('/api/v1/watch', { GET: hub.serve.bind(hub) });
  route('/api/v1/status', {
    GET: (_request, response) => {
      sendJson(response, 200, {
        uptimeMs: Math.floor(registry.uptimeMs),
        instances: Object.fromEntries(STATUSES.map((status) => [status, registry.read.count(status)])),
        watchers: hub.watcherCount,
        selfPreservation: registry.selfPreservation(),
      });
    },
  });
  return router as unknown as Dispatch;
}
