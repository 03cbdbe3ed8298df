import type { ServerResponse } from 'node:http';
import type { Handler, Logger } from '@rollcall/core';
import { codeOf, messageOf } from '@rollcall/core/errors';
import { resolveOptions } from '@rollcall/core/options';
import { splitTarget } from '@rollcall/wire/messages';
import { sendText } from '@rollcall/wire/serving';
import { InstanceStreams } from '../circuits/instance-streams';
import { History } from '../history/history';
import { HistoryFolder } from '../history/history-folder';
import { Refusal } from '../http/refusal';
import type { Registry } from '../leases/registry';
import { Surveyor } from '../overview/surveyor';
import { BodyCache } from './body-cache';
import { CircuitHub } from './circuit-hub';
import { REGISTRY_API_OPTIONS, type RegistryApiOptions } from './options';
import { RecentChanges } from './recent-changes';
import { createRouter } from './router';
import { withdrawClaimsForOwners } from './vip-claims';
import { WatchHub } from './watch-hub';

export interface RegistryApi {
  /** Serves `/eureka`, `/eureka/v2`, `/api/v1` and `/turbine.stream`. In express, mount it before any body parser. */
  readonly handle: Handler;
  readonly watcherCount: number;
  /**
   * Restores the history from a folder, and keeps it there. Each node needs its own. Call it before the registry can be
   * read, and call the result to save what is left.
   */
  keepHistoryIn(folder: string): () => Promise<void>;
  /** Ends the streams, which would otherwise keep a server from closing. */
  close(): void;
}

export function createRegistryApi(registry: Registry, apiOptions: RegistryApiOptions = {}): RegistryApi {
  const options = resolveOptions("The registry's API", REGISTRY_API_OPTIONS, apiOptions);
  const cache = new BodyCache();
  const hub = new WatchHub(registry, cache, options);
  const recent = new RecentChanges(registry);
  const streams = new InstanceStreams(registry, options.circuits);
  const surveyor = new Surveyor(registry, streams, () => options.regions?.links() ?? []);
  const history = new History(registry, surveyor);
  const circuits = new CircuitHub(surveyor, streams);
  const stopWithdrawing = withdrawClaimsForOwners(registry, options);
  const router = createRouter(registry, { cache, hub, history, circuits, surveyor, recent }, options);

  return {
    handle: (request, response, next) => {
      const target = request.url;
      if (target?.includes('//')) request.url = collapseSlashes(target);
      router(request, response, (error) => {
        request.url = target;
        if (error) refuse(response, error, options.logger);
        else if (next) next();
        else sendText(response, 404, 'There is no such route. The Eureka API starts at /eureka/apps.');
      });
    },
    get watcherCount() {
      return hub.watcherCount;
    },
    keepHistoryIn: (path) => {
      const folder = new HistoryFolder(history, path, registry.internals.clock, options.logger);
      folder.start();
      return folder.stop.bind(folder);
    },
    close: () => {
      for (const part of [hub, recent, history, circuits, surveyor, streams]) part.close();
      stopWithdrawing();
    },
  };
}

/** Some clients double a slash when their base URL ends in one. */
function collapseSlashes(target: string): string {
  const { path, query } = splitTarget(target);
  return path.startsWith('/') ? path.replace(/\/{2,}/g, '/') + query : target;
}

function refuse(response: ServerResponse, error: unknown, logger: Logger): void {
  const refusal = asRefusal(error);
  if (!refusal) logger.error({ err: error }, 'A request failed');
  if (response.headersSent) response.destroy();
  else if (refusal) sendText(response, refusal.status, refusal.message, refusal.headers);
  else sendText(response, 500, 'The registry failed; its log has the cause.');
}

function asRefusal(error: unknown): Refusal | undefined {
  if (error instanceof Refusal) return error;
  if (error instanceof URIError) return new Refusal(400, 'The path has a malformed percent-escape.');
  if (codeOf(error) === 'INVALID_DOCUMENT') return new Refusal(400, messageOf(error));
  if (codeOf(error) === 'READ_ONLY') return new Refusal(409, messageOf(error));
  if (codeOf(error) === 'REGISTRY_FULL' || codeOf(error) === 'TIMEOUT') return new Refusal(503, messageOf(error));
  return undefined;
}
