import { DiscoveryClient } from '@rollcall/client';
import { serveRegistry } from '@rollcall/registry/testing/registry';
import { defer } from '@rollcall/testing/cleanup';
import { fixedDiscovery, instanceAt } from '@rollcall/testing/fixtures';
import { call, echo, serve } from '@rollcall/testing/sockets';
import express from 'express';
import { z } from 'zod';
import { createHttpClient, get, post } from '.';

const refusing = (_request, response) =>
  response
    .writeHead(404, { 'set-cookie': 'inner=1', 'retry-after': '3', 'content-type': 'application/json' })
    .end('{"id":"x"}');

async function clientOf(listener, endpoints, options = {}) {
  const discovery = fixedDiscovery(instanceAt('payments', (await serve(listener)).port, { id: 'p1' }));
  return createHttpClient({ service: 'payments', discovery, endpoints, ...options });
}

describe('an HttpError', () => {
  it("does not hand the inner service's headers to the outside caller", async () => {
    const client = await clientOf(refusing, { find: get('/x') });
    const outer = await call(
      (
        await serve(
          express()
            .set('env', 'test')
            .use(() => client.find()),
        )
      ).url,
    );
    expect([outer.status, outer.headers['set-cookie'], outer.headers['transfer-encoding']]).toEqual([
      404,
      undefined,
      undefined,
    ]);
    const error = await client.find().catch((thrown) => thrown);
    expect(error.headers['retry-after']).toBe('3');
    expect(Object.keys(error.reply.headers)).toContain('set-cookie');
    expect(JSON.stringify(error)).not.toContain('inner=1');
  });

  it('names the method, the path and the instance, and has the caller in its stack', async () => {
    const client = await clientOf(refusing, { find: get('/payments/:id') });
    async function lookUpPayment() {
      await client.find({ params: { id: 7 }, query: { token: 'secret' } });
    }
    const { message, stack } = await lookUpPayment().catch((thrown) => thrown);
    expect(message).toBe('payments#find was answered with status 404 (GET /payments/7 at p1).');
    expect(stack).toContain('lookUpPayment');
  });
});

it('says why there is no instance', async () => {
  const { url, registry } = await serveRegistry();
  registry.register(instanceAt('payment-service', 1, { status: 'DOWN' }));
  const discovery = new DiscoveryClient({ registry: url });
  defer(() => discovery.stop());
  const find = (service: string) => createHttpClient({ service, discovery, endpoints: { find: get('/') } }).find();
  await expect(find('payment-service')).rejects.toThrow('never started');
  await discovery.start();
  await expect(find('payment-service')).rejects.toThrow('It is registered, but');
  for (const name of ['paymnet-service', 'payment'])
    await expect(find(name)).rejects.toThrow('did you mean "payment-service"?');
  await expect(find('orders')).rejects.toThrow('Check that one is registered.');
});

it('refuses an option that it does not know, at any depth, and names the nearest', async () => {
  const endpoints = { find: get('/') };
  expect(() => get('/', { idempotnet: true })).toThrow('GET / has no option "idempotnet"; did you mean idempotent?');
  for (const [options, meant] of [
    [{ timeout: 5 }, 'timeoutMs'],
    [{ breaker: { forceOpened: true } }, 'breaker.forceOpen'],
    [{ balancer: { retry: { nextServers: 1 } } }, 'balancer.retry.nextServer'],
  ])
    await expect(clientOf(echo, endpoints, options)).rejects.toThrow(`did you mean ${meant}?`);
  const client = await clientOf(echo, endpoints);
  await expect(client.find({ querry: {} })).rejects.toThrow(
    'payments#find has no option "querry"; did you mean query?',
  );
});

it("checks a body with its schema before it is sent, and sends the schema's result", async () => {
  const listener = jest.fn(echo);
  const client = await clientOf(listener, {
    pay: post('/').body(z.object({ amount: z.number(), fee: z.number().default(1) })),
  });
  await expect(client.pay({ body: { amount: 'x' } })).rejects.toMatchObject({
    code: 'INVALID_ARGUMENT',
    message: expect.stringContaining('body.amount'),
  });
  expect(listener).not.toHaveBeenCalled();
  expect((await client.pay({ body: { amount: 2 } })).body).toBe('{"amount":2,"fee":1}');
});

it('checks the body of a raw reply only if that is a success', async () => {
  const schema = z.object({ id: z.number() });
  const endpoints = { before: get('/').returns(schema).raw(), after: get('/').raw().returns(schema) };
  const [refused, wrong] = [await clientOf(refusing, endpoints), await clientOf(echo, endpoints)];
  for (const name of ['before', 'after']) {
    const { ok, body } = await refused[name]();
    expect([ok, body]).toEqual([false, { id: 'x' }]);
    await expect(wrong[name]()).rejects.toMatchObject({ code: 'INVALID_REPLY' });
  }
});

it('takes a deadline for one call, and gives a fallback the query that was left out', async () => {
  const fallback = { search: ({ query }, { message }) => [query, message] };
  const client = await clientOf(() => undefined, { search: get('/').query() }, { fallback });
  expect(await client.search({ timeoutMs: 20 })).toEqual([{}, expect.stringContaining('within 20 ms')]);
});

it('takes a plain function as a rule', async () => {
  const rule = jest.fn((servers) => servers[0]);
  await (await clientOf(echo, { find: get('/') }, { balancer: { rule } })).find();
  expect(rule).toHaveBeenCalledTimes(1);
});
