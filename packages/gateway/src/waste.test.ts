// Work that every request would pay for, and that none needs.
import { METHODS } from 'node:http';
import { defer } from '@rollcall/testing/cleanup';
import { call, echo, serve } from '@rollcall/testing/sockets';
import { parseCookie } from 'cookie';
import { gatewayTo } from '../testing/gateway';
import { RouteTable } from './routing/route-table';

jest.mock('cookie', () => {
  const real = jest.requireActual('cookie');
  return { ...real, parseCookie: jest.fn(real.parseCookie) };
});

function watch<Owner extends object>(owner: Owner, method: keyof Owner) {
  const spy = jest.spyOn(owner as never, method as never);
  defer(() => spy.mockRestore());
  return spy;
}

it("reads a sticky caller's cookies once", async () => {
  const { url } = await gatewayTo(echo, { balancer: () => ({ sticky: true }) });
  expect((await call(`${url}/orders/1`, { headers: { cookie: 'a=1' } })).headers['set-cookie']).toHaveLength(1);
  expect(parseCookie).toHaveBeenCalledTimes(1);
});

it('goes through the methods only for a request that overrides its own', async () => {
  const access = [{ paths: ['/**'], methods: ['GET'], allow: 'anyone' as const }];
  const { url } = await gatewayTo(echo, { apiKeys: { keys: [] }, access });
  const filter = watch(METHODS, 'filter');
  expect([(await call(`${url}/orders/1`)).status, filter.mock.calls.length]).toEqual([200, 0]);
  expect((await call(`${url}/orders/1`, { headers: { 'x-http-method': 'delete' } })).status).toBe(401);
});

it('matches the ignored patterns once for a request that it leaves to the app', async () => {
  const { gateway } = await gatewayTo(echo, { ignoredPatterns: ['/secret/**'] });
  const { url } = await serve((request, response) => gateway.handle(request, response, () => response.end('app')));
  const ignores = watch(RouteTable.prototype, 'ignores');
  expect([(await call(`${url}/page`)).text, ignores.mock.calls.length]).toEqual(['app', 1]);
});
