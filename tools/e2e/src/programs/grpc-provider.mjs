// A gRPC service that registers, and leaves at SIGTERM. It prints how many calls it has answered.
import { promisify } from 'node:util';
import grpc from '@grpc/grpc-js';
import { DiscoveryClient } from '@rollcall/client';

const text = { requestDeserialize: String, responseSerialize: Buffer.from };
const server = new grpc.Server();
let calls = 0;
server.addService(
  { one: { path: '/test.Echo/One', requestStream: false, responseStream: false, ...text } },
  { one: (_call, done) => setTimeout(done, calls++ % 20, null, String(process.pid)) },
);
const port = await promisify(server.bindAsync.bind(server))('127.0.0.1:0', grpc.ServerCredentials.createInsecure());
const client = new DiscoveryClient({ registry: process.argv[2], instance: { name: 'echo', port }, fetch: false });
await client.start();

// No time is left for the gateway to hear of it, so the GOAWAY alone must do.
process.on('SIGTERM', async () => {
  await Promise.all([client.stop(), promisify(server.tryShutdown.bind(server))()]);
  console.log(calls);
});
