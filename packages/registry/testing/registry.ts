import type { IncomingMessage, RequestListener } from 'node:http';
import type { ServerOptions } from 'node:https';
import { pickOptions } from '@rollcall/core/options';
import { defer } from '@rollcall/testing/cleanup';
import { eurekaAt } from '@rollcall/testing/fixtures';
import { serve } from '@rollcall/testing/sockets';
import {
  createRegistryApi,
  PeerReplication,
  type PeerReplicationOptions,
  RedisReplication,
  type RedisReplicationOptions,
  Registry,
  type RegistryApiOptions,
  type RegistryOptions,
  RemoteRegions,
  type RemoteRegionsOptions,
  StateFile,
} from '../src';
import { REGISTRY_API_OPTIONS } from '../src/api/options';
import { REGISTRY_OPTIONS } from '../src/leases/options';

export interface TestRegistryOptions extends RegistryOptions, RegistryApiOptions {
  port?: number;
  tls?: ServerOptions;
  peers?: PeerReplicationOptions;
  redis?: RedisReplicationOptions;
  remote?: RemoteRegionsOptions;
  stateFile?: string;
  /** Answers 404 for the watch stream, as a Java Eureka does. */
  withoutWatch?: boolean;
  /** Sees each request first, and calls `pass` to let the registry have it. */
  intercept?: (request: IncomingMessage, response: Parameters<RequestListener>[1], pass: () => void) => unknown;
}

/** A registry in this process, on a real socket. */
export async function serveRegistry({
  port,
  tls,
  withoutWatch,
  intercept,
  peers,
  redis,
  remote,
  stateFile: path,
  access,
  circuits,
  serveDeltas,
  watch,
  ...options
}: TestRegistryOptions = {}) {
  const registry = new Registry(pickOptions(REGISTRY_OPTIONS, options));
  const regions = remote && new RemoteRegions(registry, remote);
  const replication = redis ? new RedisReplication(registry, redis) : peers && new PeerReplication(registry, peers);
  const stateFile = path === undefined ? undefined : new StateFile(registry, { path });
  const api = createRegistryApi(registry, {
    ...pickOptions(REGISTRY_API_OPTIONS, options),
    access,
    circuits,
    serveDeltas,
    watch,
    regions,
  });
  const requests: string[] = [];
  const server = await serve(
    (request, response) => {
      requests.push(`${request.method} ${request.url}`);
      const pass = () => api.handle(request, response);
      if (withoutWatch && request.url!.startsWith('/api/')) response.writeHead(404).end();
      else if (intercept) intercept(request, response, pass);
      else pass();
    },
    { port, tls },
  );
  registry.start();
  const close = async () => {
    registry.stop();
    await server.close();
    api.close();
    await Promise.all([replication?.stop(), regions?.stop(), stateFile?.stop()]);
  };
  defer(close);
  regions?.start();
  await stateFile?.start();
  await replication?.start();
  return { ...server, close, replication, stateFile, registry, api, requests, eureka: eurekaAt(server.url) };
}
