import { HttpError } from '@rollcall/http-client';
import { serveRegistry } from '@rollcall/registry/testing/registry';
import { defer } from '@rollcall/testing/cleanup';
import { recordingLogger } from '@rollcall/testing/fixtures';
import { call, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import Fastify from 'fastify';
import { SignJWT } from 'jose';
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

describe('an error of a call to another service', () => {
  const refusal = () => new HttpError({ status: 401, headers: {}, body: '' }, 'find', AT_INSTANCE);
  const AT_INSTANCE = { method: 'GET', path: '/secrets', instance: '10.1.2.3:stock:80' };
  const passesOn = (error, _request, reply) => void reply.send(error);
  const rethrows = (error) => Promise.reject(error);

  it.each([[undefined], [passesOn], [rethrows]])('is a plain 502 when the handler is %p', async (handler) => {
    const { fastify, logger } = await setUp({ drainQuietMs: 0 });
    if (handler) fastify.setErrorHandler(handler);
    fastify.get('/careless', () => Promise.reject(refusal()));
    const { status, json } = await call(`${await fastify.listen({ host: '127.0.0.1', port: 0 })}/careless`);
    expect([status, json]).toEqual([502, { statusCode: 502, error: 'Bad Gateway', message: 'Bad Gateway' }]);
    expect(logger.lines.find(({ level }) => level === 'error')!.fields.err.message).toContain('10.1.2.3');
  });

  it("is left to the app's own handler, also past an inner one", async () => {
    const { fastify, logger } = await setUp({ drainQuietMs: 0 });
    fastify.setErrorHandler((error: HttpError, _request, reply) => reply.code(418).send({ inner: error.status }));
    await fastify.register(async (inner) => {
      inner.setErrorHandler(rethrows).get('/careless', () => Promise.reject(refusal()));
    });
    const { status, json } = await call(`${await fastify.listen({ host: '127.0.0.1', port: 0 })}/careless`);
    expect([status, json, logger.said('error')]).toEqual([418, { inner: 401 }, []]);
  });
});

it("checks a caller's token and roles, and gives the handler its user", async () => {
  const secret = 's'.repeat(32);
  const { fastify } = await setUp({
    drainQuietMs: 0,
    security: { jwt: { secret }, access: [{ paths: ['/'], roles: ['admin'] }] },
  });
  fastify.get('/me', (request) => request.user.name);
  const url = await fastify.listen({ port: 0 });
  expect(fastify.addresses().map(({ address }) => address)).toEqual(['127.0.0.1']);
  const token = await new SignJWT({ sub: 'ann' }).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(secret));
  const headers = { authorization: `Bearer ${token}` };
  const replies = [await call(`${url}/me`), await call(url, { headers }), await call(`${url}/me`, { headers })];
  expect([replies.map(({ status }) => status), replies[2].text]).toEqual([[401, 403, 200], 'ann']);
  const second = await serve(fastify.routing);
  expect([(await call(`${second.url}/me`)).status, (await call(`${second.url}/me`, { headers })).text]).toEqual([
    401,
    'ann',
  ]);
});
