import type { ServerResponse } from 'node:http';
import { decodeInstance, type Grant, type Status, STATUSES } from '@rollcall/core';
import { timestampOf } from '@rollcall/core/codec';
import { quote } from '@rollcall/core/errors';
import { isStatus } from '@rollcall/core/model';
import { isFromPeer, queryOf, type Routed, sendInstance, sendStatus } from '../http/exchange';
import { Refusal } from '../http/refusal';
import { readDocument } from '../http/request-body';
import { requireSender, senderOf } from '../http/sender';
import type { DatedWrite, Registry } from '../leases/registry';
import type { ResolvedApiOptions } from './options';
import { requireOwnVips } from './vip-claims';

type InstanceRequest = Routed<'app' | 'id'>;

export function writeRoutes(registry: Registry, { maxBodyBytes, access }: ResolvedApiOptions) {
  const { replica, awake } = registry.internals;
  return {
    register: async (request: Routed<'app'>, response: ServerResponse, grant: Grant): Promise<void> => {
      const { text, format } = await readDocument(request, maxBodyBytes);
      const instance = decodeInstance(text, format);
      const app = request.params.app.toUpperCase();
      if (instance.app !== app) {
        throw new Refusal(400, `instance.app is ${quote(instance.app)}, but the path names ${quote(app)}.`);
      }
      await requireSender(request, awake, { isDated: instance.dirtyAtMs > 0 });
      requireOwnVips(grant, instance, registry, access);
      registry.register(instance, { fromPeer: isFromPeer(request), pause: awake.recentPause() });
      sendStatus(response, 204);
    },

    renew: (request: InstanceRequest, response: ServerResponse): void => {
      const { app, id } = request.params;
      const query = queryOf(request);
      const fromPeer = isFromPeer(request);
      const result = registry.renew(app, id, {
        dirtyAtMs: readDirtyTimestamp(query),
        overriddenStatus: fromPeer ? readStatus(query, 'overriddenstatus', 'UNKNOWN') : undefined,
        fromPeer,
      });
      const newer = result === 'sender-behind' && replica.plainRecordOf({ app, id });
      if (newer) sendInstance(request, response, newer, 409);
      else acknowledge(response, result === 'renewed');
    },

    cancel: async (request: InstanceRequest, response: ServerResponse): Promise<void> => {
      const { app, id } = request.params;
      // An instance that has left will not ask again, so this alone counts even if it was given up.
      const pause = (await senderOf(request, awake)) === 'waiting' ? undefined : awake.recentPause();
      acknowledge(response, registry.cancel(app, id, { fromPeer: isFromPeer(request), pause }));
    },

    overrideStatus: async (request: InstanceRequest, response: ServerResponse): Promise<void> => {
      await requireSender(request, awake);
      const { app, id } = request.params;
      const query = queryOf(request);
      acknowledge(response, registry.overrideStatus(app, id, readStatus(query, 'value'), datedWrite(request, query)));
    },

    removeOverride: async (request: InstanceRequest, response: ServerResponse): Promise<void> => {
      await requireSender(request, awake);
      const { app, id } = request.params;
      const query = queryOf(request);
      const status = readStatus(query, 'value', 'UNKNOWN');
      acknowledge(response, registry.removeOverride(app, id, status, datedWrite(request, query)));
    },

    mergeMetadata: async (request: InstanceRequest, response: ServerResponse): Promise<void> => {
      await requireSender(request, awake);
      // Reversed, so that a repeated key keeps its first value.
      const metadata = Object.fromEntries([...queryOf(request)].reverse());
      acknowledge(response, registry.mergeMetadata(request.params.app, request.params.id, metadata));
    },
  };
}

function datedWrite(request: Routed, query: URLSearchParams): DatedWrite {
  return { dirtyAtMs: readDirtyTimestamp(query), fromPeer: isFromPeer(request) };
}

function readDirtyTimestamp(query: URLSearchParams): number | undefined {
  const text = query.get('lastDirtyTimestamp');
  if (text === null) return undefined;
  const ms = timestampOf(text);
  if (ms !== undefined) return ms;
  throw new Refusal(400, `lastDirtyTimestamp must be a time in milliseconds, not ${quote(text)}.`);
}

function readStatus(query: URLSearchParams, name: string, fallback?: Status): Status {
  const text = query.get(name) ?? fallback;
  if (isStatus(text)) return text;
  const found = text === undefined ? 'is missing' : `is ${quote(text)}`;
  throw new Refusal(400, `${name} ${found}; use one of ${STATUSES.join(', ')}.`);
}

function acknowledge(response: ServerResponse, found: boolean): void {
  sendStatus(response, found ? 200 : 404);
}
