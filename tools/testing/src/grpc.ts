import { promisify } from 'node:util';
import * as grpc from '@grpc/grpc-js';
import { defer } from './cleanup';

const method = (name: string, requestStream: boolean, responseStream: boolean) => ({
  path: `/test.Echo/${name}`,
  requestStream,
  responseStream,
  ...{ requestSerialize: Buffer.from, responseSerialize: Buffer.from },
  ...{ requestDeserialize: String, responseDeserialize: String },
});

/** One method of each kind. Its messages are plain text. */
const ECHO = {
  one: method('One', false, false),
  up: method('Up', true, false),
  down: method('Down', false, true),
  both: method('Both', true, true),
};

export const ECHO_ROUTE = { id: 'echo', uri: 'lb://echo', predicates: ['Path=/test.Echo/**'] };

export async function serveGrpc(handlers: grpc.UntypedServiceImplementation, options: grpc.ServerOptions = {}) {
  const server = new grpc.Server(options);
  server.addService(ECHO, handlers);
  const port = await promisify(server.bindAsync.bind(server))('127.0.0.1:0', grpc.ServerCredentials.createInsecure());
  defer(() => server.forceShutdown());
  return { server, port };
}

/** On one connection of its own, and with no retries, so that it hides no failure. `ca` is for `localhost`. */
export function grpcClient(url: string, ca?: string) {
  const Client = grpc.makeGenericClientConstructor(ECHO, 'Echo');
  const credentials = ca ? grpc.credentials.createSsl(Buffer.from(ca)) : grpc.credentials.createInsecure();
  const options = { 'grpc.enable_retries': 0, 'grpc.use_local_subchannel_pool': 1, 'grpc.enable_http_proxy': 0 };
  const client = new Client(new URL(url).host, credentials, {
    ...options,
    ...(ca && { 'grpc.ssl_target_name_override': 'localhost' }),
  });
  defer(() => client.close());
  /** Gives the answer, or the error. */
  const ask = (text: string, ...more: unknown[]) =>
    new Promise<string | grpc.ServiceError>((resolve) =>
      client.one(text, ...more, (error: grpc.ServiceError | null, answer: string) => resolve(error ?? answer)),
    );
  return Object.assign(client, { ask });
}

export function grpcMetadata(...pairs: [string, string | Buffer][]): grpc.Metadata {
  const metadata = new grpc.Metadata();
  for (const [name, value] of pairs) metadata.add(name, value);
  return metadata;
}
