import type { ServerResponse } from 'node:http';
import type { Applications, Encoding } from '@rollcall/core';
import { TAKES_PARTIAL_HEADER } from '@rollcall/core/codec';
import { commaItems } from '@rollcall/core/text';
import {
  acceptsGzip,
  queryOf,
  replyEncoding,
  type Routed,
  sendDocument,
  sendInstance,
  sendStatus,
} from '../http/exchange';
import type { Body } from '../http/pages';
import { Refusal } from '../http/refusal';
import type { Registry } from '../leases/registry';
import { type VipField, withVip } from '../leases/vip-index';
import type { BodyCache } from './body-cache';
import type { ResolvedApiOptions } from './options';
import { SharedWork } from './shared-work';

export function readRoutes(registry: Registry, cache: BodyCache, { serveDeltas, regions }: ResolvedApiOptions) {
  const { read, internals } = registry;
  const local = { applications: () => read.applications(), delta: () => read.delta() };
  const work = new SharedWork<Body | undefined>();

  const viewFor = (request: Routed): Record<keyof typeof local, () => Applications> => {
    if (!regions) return local;
    const names = commaItems(queryOf(request).getAll('regions').join().toLowerCase());
    if (regions.isAwaiting(names))
      throw new Refusal(503, 'A remote region is still being fetched.', { 'retry-after': '1' });
    return regions.view(names) ?? local;
  };

  /** Requests for the same document share one encoding of it. Where there is none, the answer is 404. */
  const send = async (
    request: Routed,
    response: ServerResponse,
    encode: (encoding: Encoding) => Promise<Body | undefined>,
    isGzipped = false,
  ): Promise<void> => {
    const encoding = replyEncoding(request);
    const key = [request.url, encoding.format, encoding.compact, isGzipped].join(' ');
    const body = await work.run(key, () => encode(encoding));
    if (isGzipped) response.setHeader('content-encoding', 'gzip');
    if (body) sendDocument(response, encoding.format, body);
    else sendStatus(response, 404);
  };

  const list = (name: keyof typeof local, request: Routed, response: ServerResponse): Promise<void> => {
    const current = viewFor(request)[name];
    const isGzipped = acceptsGzip(request);
    const encode = (encoding: Encoding) => cache[isGzipped ? 'gzipped' : 'applications'](current(), encoding);
    return send(request, response, encode, isGzipped);
  };

  const vip = (field: VipField) => (request: Routed<'vip'>, response: ServerResponse) =>
    send(request, response, (encoding) => {
      const merged = regions?.view([])?.applications().applications;
      const document = merged ? withVip(merged, request.params.vip, field) : read.byVip(request.params.vip, field);
      return cache.applications(document, encoding);
    });

  return {
    applications: (request: Routed, response: ServerResponse): Promise<void> => {
      internals.recovery.noteListServed();
      return list('applications', request, response);
    },

    delta: async (request: Routed, response: ServerResponse): Promise<void> => {
      internals.recovery.noteDeltaRequest();
      // After any other answer a Java client fetches in full, and replaces its cache with our partial list.
      if (registry.recoveryRemainingMs > 0 && request.headers[TAKES_PARTIAL_HEADER] !== 'true') {
        // Spring's client sleeps for as long as it is told to before it tries another node.
        throw new Refusal(503, 'The registry has restarted, and its instances are still registering again.', {
          'retry-after': '1',
        });
      }
      if (serveDeltas) await list('delta', request, response);
      else sendStatus(response, 403);
    },

    vip: vip('vipAddress'),
    secureVip: vip('secureVipAddress'),

    application: (request: Routed<'app'>, response: ServerResponse): Promise<void> =>
      send(request, response, async (encoding) => {
        const application = read.application(request.params.app) ?? regions?.application(request.params.app);
        return application && cache.application(application, encoding);
      }),

    instance: (request: Routed<'app' | 'id'>, response: ServerResponse): void => {
      const { app, id } = request.params;
      sendInstance(request, response, read.instance(app, id) ?? regions?.instance(id, app));
    },

    instanceById: (request: Routed<'id'>, response: ServerResponse): void => {
      sendInstance(request, response, read.instanceById(request.params.id) ?? regions?.instance(request.params.id));
    },
  };
}
