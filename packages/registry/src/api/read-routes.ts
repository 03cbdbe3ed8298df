import type { ServerResponse } from 'node:http';
import { availableParallelism } from 'node:os';
import { type Applications, encodeInstance, encodeServerStatus, type Instance, type Metadata } from '@rollcall/core';
import type { Registry } from '../registry';
import type { VipField } from '../vip-index';
import type { BodyCache } from './body-cache';
import { acceptsGzip, replyEncoding, replyFormat, type Routed, sendDocument, sendStatus } from './exchange';
import type { ResolvedApiOptions } from './options';

export function readRoutes(registry: Registry, cache: BodyCache, { serveDeltas, describeSelf }: ResolvedApiOptions) {
  const { read } = registry;

  const list = (current: () => Applications) => async (request: Routed, response: ServerResponse) => {
    const encoding = replyEncoding(request);
    const compress = acceptsGzip(request);
    const body = compress ? await cache.gzipped(current, encoding) : cache.applications(current(), encoding);
    if (compress) response.setHeader('content-encoding', 'gzip');
    sendDocument(response, encoding.format, body);
  };

  const vip = (field: VipField) => (request: Routed<'vip'>, response: ServerResponse) => {
    const encoding = replyEncoding(request);
    sendDocument(response, encoding.format, cache.applications(read.byVip(request.params.vip, field), encoding));
  };

  return {
    applications: list(() => read.applications()),
    delta: serveDeltas ? list(() => read.delta()) : forbid,
    vip: vip('vipAddress'),
    secureVip: vip('secureVipAddress'),

    application: (request: Routed<'app'>, response: ServerResponse): void => {
      const encoding = replyEncoding(request);
      const application = read.application(request.params.app);
      if (application) sendDocument(response, encoding.format, cache.application(application, encoding));
      else sendStatus(response, 404);
    },

    instance: (request: Routed<'app' | 'id'>, response: ServerResponse): void => {
      sendInstance(request, response, read.instance(request.params.app, request.params.id));
    },

    instanceById: (request: Routed<'id'>, response: ServerResponse): void => {
      sendInstance(request, response, read.instanceById(request.params.id));
    },

    status: (request: Routed, response: ServerResponse): void => {
      const format = replyFormat(request);
      const status = {
        generalStats: generalStats(registry.uptimeMs),
        applicationStats: { 'registered-replicas': '', 'available-replicas': '', 'unavailable-replicas': '' },
        instance: describeSelf(),
      };
      sendDocument(response, format, encodeServerStatus(status, format));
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

function generalStats(uptimeMs: number): Metadata {
  const { heapTotal, heapUsed } = process.memoryUsage();
  const megabytes = (bytes: number): string => `${Math.round(bytes / 2 ** 20)}mb`;
  const days = Math.floor(uptimeMs / 86_400_000);
  const hoursAndMinutes = new Date(uptimeMs).toISOString().slice(11, 16);
  return {
    'num-of-cpus': String(availableParallelism()),
    'total-avail-memory': megabytes(heapTotal),
    'current-memory-usage': `${megabytes(heapUsed)} (${Math.round((100 * heapUsed) / heapTotal)}%)`,
    'server-uptime': days === 0 ? hoursAndMinutes : `${days} ${days === 1 ? 'day' : 'days'} ${hoursAndMinutes}`,
  };
}
