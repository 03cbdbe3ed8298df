import { readFileSync } from 'node:fs';
import proxy from '@fastify/http-proxy';
import fastify from 'fastify';

const [port, upstream, cert, key] = process.argv.slice(2);
await fastify({ logger: false, https: cert && { cert: readFileSync(cert), key: readFileSync(key) } })
  .register(proxy, { upstream })
  .listen({ port: Number(port), host: '127.0.0.1' });
