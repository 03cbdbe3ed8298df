import { compareServers } from '../lib/compare.js';
import { freePort } from '../lib/processes.js';
import { serveUpstream, SMALL_REPLY } from '../lib/servers.js';
import { gatewayBefore } from './gateway.js';

export async function tracing(plan) {
  const upstream = await serveUpstream();
  const startGateway = await gatewayBefore(upstream);
  const requests = ['GET /route-0/small'];
  const exporting = async (name, url, probability) => {
    const args = [
      `--management.otlp.tracing.endpoint=${url}`,
      `--management.tracing.sampling.probability=${probability}`,
    ];
    return { name, server: await startGateway({ args }), requests };
  };
  // The upstream answers 200 to anything, which is all that a collector need do here.
  const contenders = [
    { name: 'No tracing', server: await startGateway(), requests },
    await exporting('A tenth of the requests traced', upstream.url, 0.1),
    await exporting('All traced', upstream.url, 1),
    await exporting('All traced, and the collector down', `http://127.0.0.1:${await freePort()}`, 1),
  ];
  const reply = { start: SMALL_REPLY, length: SMALL_REPLY.length };
  await compareServers('Gateway with traces, small JSON reply, 64 connections', contenders, { reply }, plan);
}
