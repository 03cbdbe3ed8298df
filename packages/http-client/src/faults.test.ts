import type { RequestListener } from 'node:http';
import { text } from 'node:stream/consumers';
import { Breakers } from '@rollcall/breaker';
import { fixedDiscovery, instanceAt, recordingLogger } from '@rollcall/testing/fixtures';
import { echo, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { createHttpClient, get, post, put } from '.';

const endpoints = { find: get('/a'), create: post('/a').body<Buffer>(), replace: put('/a').body<Buffer>() };

async function clientOf(listeners: RequestListener[], options: object = {}) {
  const servers = await Promise.all(listeners.map((listener) => serve(listener)));
  const discovery = fixedDiscovery(...servers.map(({ port }) => instanceAt('payments', port)));
  const logger = recordingLogger();
  return {
    client: createHttpClient({ service: 'payments', discovery, endpoints, logger, ...options }),
    logger,
    servers,
  };
}

it('rescues GETs from a hung instance, frees its connections, and sets it aside', async () => {
  const { client, logger, servers } = await clientOf([() => undefined, echo, echo], {
    balancer: { stall: { afterMs: 40 } },
  });
  const failures = [];
  await eventually(async () => {
    await Promise.all(Array.from({ length: 6 }, () => client.find().catch((error) => failures.push(error))));
    expect(logger.said('warn')).toEqual(['An instance is far slower than the others, or hung, and is set aside']);
  });
  expect(failures).toEqual([]);
  await eventually(() => expect(servers[0].sockets.size).toBe(0));
});

it('loses no GET to an instance that breaks off its replies', async () => {
  const cutting: RequestListener = (_incoming, response) =>
    response.writeHead(200, { 'content-length': 100 }).write('half', () => response.destroy());
  const { client, logger } = await clientOf([cutting, echo, echo]);
  for (let turn = 0; turn < 60; turn++) expect(await client.find()).toMatchObject({ method: 'GET' });
  await eventually(() =>
    expect(logger.said('warn')).toEqual(['An instance keeps breaking off its replies, and is set aside']),
  );
});

it('gives an early 413 as the answer, and counts nothing against the service', async () => {
  const breakers = new Breakers({ commands: { default: { volumeThreshold: 2 } } });
  const refusing: RequestListener = (_incoming, response) => response.writeHead(413, { connection: 'close' }).end();
  const { client, logger } = await clientOf([refusing], { breakers });
  const body = Buffer.alloc(8 * 1024 * 1024);
  for (let turn = 0; turn < 8; turn++) await expect(client.create({ body })).rejects.toMatchObject({ status: 413 });
  expect([breakers.snapshot().commands.map(({ health }) => health.errors), logger.said('warn')]).toEqual([
    [0, 0, 0],
    [],
  ]);
});

it('delivers a PUT once to a service that sends a 100 Continue unasked', async () => {
  let deliveries = 0;
  const { client } = await clientOf([
    (incoming, response) => {
      deliveries++;
      response.writeContinue();
      void text(incoming).then(() => response.end());
    },
  ]);
  await client.replace({ body: Buffer.from('a') });
  expect(deliveries).toBe(1);
});
