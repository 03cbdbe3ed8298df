import type { ServerResponse } from 'node:http';
import { type Applications, encodeInstance, type Instance } from '@rollcall/core';
import { commaItems } from '@rollcall/core/internal';
import type { Registry } from '../leases/registry';
import { type VipField, withVip } from '../leases/vip-index';
import type { BodyCache } from './body-cache';
import {
  acceptsGzip,
  queryOf,
  replyEncoding,
  replyFormat,
  type Routed,
  sendDocument,
  sendStatus,
} from '../http/exchange';
import type { ResolvedApiOptions } from './options';
import { Refusal } from '../http/refusal';

export function readRoutes({ read }: Registry, cache: BodyCache, { serveDeltas, regions }: ResolvedApiOptions) {
  const local = { applications: () => read.applications(), delta: () => read.delta() };

  const viewFor = (request: Routed): Record<keyof typeof local, () => Applications> => {
    if (!regions) return local;
    const names = commaItems(queryOf(request).getAll('regions').join().toLowerCase());
    if (regions.isAwaiting(names))
      throw new Refusal(503, 'A remote region is still being fetched.', { 'retry-after': '1' });
    return regions.view(names) ?? local;
  };

  const list = (name: keyof typeof local) => async (request: Routed, response: ServerResponse) => {
    const current = viewFor(request)[name];
    const encoding = replyEncoding(request);
    const compress = acceptsGzip(request);
    const body = compress ? await cache.gzipped(current, encoding) : cache.applications(current(), encoding);
    if (compress) response.setHeader('content-encoding', 'gzip');
    sendDocument(response, encoding.format, body);
  };

  const vip = (field: VipField) => (request: Routed<'vip'>, response: ServerResponse) => {
    const encoding = replyEncoding(request);
    const merged = regions?.view([])?.applications().applications;
    const document = merged ? withVip(merged, request.params.vip, field) : read.byVip(request.params.vip, field);
    sendDocument(response, encoding.format, cache.applications(document, encoding));
  };

  return {
    applications: list('applications'),
    delta: serveDeltas ? list('delta') : forbid,
    vip: vip('vipAddress'),
    secureVip: vip('secureVipAddress'),

    application: (request: Routed<'app'>, response: ServerResponse): void => {
      const encoding = replyEncoding(request);
      const application = read.application(request.params.app) ?? regions?.application(request.params.app);
      if (application) sendDocument(response, encoding.format, cache.application(application, encoding));
      else sendStatus(response, 404);
    },

    instance: (request: Routed<'app' | 'id'>, response: ServerResponse): void => {
      const { app, id } = request.params;
      sendInstance(request, response, read.instance(app, id) ?? regions?.instance(id, app));
    },

    instanceById: (request: Routed<'id'>, response: ServerResponse): void => {
      sendInstance(request, response, read.instanceById(request.params.id) ?? regions?.instance(request.params.id));
    },
  };
}

function forbid(_request: Routed, response: ServerResponse): void {
  sendStatus(response, 403);
}

function sendInstance(request: Routed, response: ServerResponse, instance: Instance | undefined): void {
  const format = replyFormat(request);
  if (instance) sendDocument(response, format, encodeInstance(instance, format));
  else sendStatus(response, 404);
}
