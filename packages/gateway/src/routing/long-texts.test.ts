import { call, echo } from '@rollcall/testing/sockets';
import { gatewayTo } from '../../testing/gateway';

// With backtracking, each of these would take far longer than a test may.
describe('a long text', () => {
  const LONG = 15_000;
  const through = async (route: object, path: string, headers = {}) => {
    const { url } = await gatewayTo(echo, { routes: [{ id: 'r', uri: 'lb://orders', ...route }] });
    return (await call(url + path, { headers })).status;
  };

  it.each([
    [{ predicates: ['Path=/files/{a}-{b}-{c}-{d}.txt'] }, `/files/${'-'.repeat(LONG)}`, {}, 404],
    [{ predicates: ['Path=/*a*a*a*a*b'] }, `/${'a'.repeat(LONG)}`, {}, 404],
    [{ predicates: ['Path=/**/a/**/a/**/a/**/a/**/b'] }, '/a'.repeat(LONG / 2), {}, 404],
    [{ predicates: ['Host={a}-{b}-{c}-{d}x.test'] }, '/', { host: `${'-'.repeat(LONG)}.test` }, 404],
    [{ predicates: ['Header=X-A,(a+)+b'] }, '/', { 'x-a': 'a'.repeat(LONG) }, 404],
    [{ predicates: ['Header=X-A,(?!x)(a+)+b'] }, '/', { 'x-a': 'a'.repeat(LONG) }, 400],
    [{ filters: ['RewritePath=/(a+)+b,/c'] }, `/${'a'.repeat(LONG)}`, {}, 200],
  ])('is matched against %j', async (route, path, headers, status) => {
    expect(await through(route, path, headers)).toBe(status);
  });

  it('still fits an expression with lookahead when it should', async () => {
    expect(await through({ predicates: ['Header=X-A,(?!x)a+'] }, '/', { 'x-a': 'a'.repeat(LONG) })).toBe(200);
  });
});
