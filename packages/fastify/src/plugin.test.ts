import { call, defer, eventually, recordingLogger, serveRegistry } from '@rollcall/testing';
import Fastify from 'fastify';
import { rollcallPlugin } from '.';

async function setUp(options = {}) {
  const { url, registry } = await serveRegistry();
  const [fastify, logger] = [Fastify(), recordingLogger()];
  const steps: string[] = [];
  const onStop = () => steps.push('onStop');
  await fastify.register(rollcallPlugin, {
    name: 'orders',
    registry: url,
    handleSignals: false,
    logger,
    onStop,
    ...options,
  });
  fastify.get('/', () => 'hello').addHook('onClose', async () => void steps.push('onClose'));
  defer(() => fastify.close());
  return { fastify, steps, logger, isListed: () => registry.read.application('orders') !== undefined };
}

it('registers once it listens, and at close() serves on until callers have left', async () => {
  const { fastify, steps, isListed } = await setUp();
  const url = await fastify.listen({ host: '127.0.0.1', port: 0 });
  await eventually(() => expect(isListed()).toBe(true));
  expect((await call(`${url}/actuator/health`)).status).toBe(200);
  const closing = fastify.close();
  await eventually(() => expect(isListed()).toBe(false));
  expect([(await call(url)).text, steps]).toEqual(['hello', []]);
  await closing;
  expect([steps, fastify.server.listening]).toEqual([['onClose', 'onStop'], false]);
});

it('stays out of the registry until it listens, and closes with a callback', async () => {
  const { fastify, steps, isListed } = await setUp();
  await fastify.ready();
  expect(isListed()).toBe(false);
  await new Promise<void>((closed) => fastify.close(closed));
  expect(steps).toEqual(['onClose', 'onStop']);
});

it('closes, says why and fails the process if it cannot start', async () => {
  defer(() => (process.exitCode = undefined));
  const { fastify, logger } = await setUp({ warmUp: () => Promise.reject(new Error('no database')) });
  await fastify.listen({ host: '127.0.0.1', port: 0 });
  await eventually(() => expect(logger.said('error')).toEqual(['The service could not start']));
  expect([process.exitCode, fastify.server.listening]).toEqual([1, false]);
});

it('refuses to be registered inside another plugin', async () => {
  const fastify = Fastify().register(async (inner) => inner.register(rollcallPlugin, { name: 'orders' }));
  await expect(fastify.ready()).rejects.toThrow('on the app itself');
});
