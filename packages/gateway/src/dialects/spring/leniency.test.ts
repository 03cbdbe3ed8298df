import { complaintsOf, settingsOf } from '@rollcall/settings/testing/settings';
import { call } from '@rollcall/testing/sockets';
import { gatewayFrom } from '../../../testing/gateway';
import { gatewayRulesFrom } from '../..';

const fileWith = (...routes: object[]) =>
  `spring.cloud.gateway.routes: ${JSON.stringify(routes.map((route) => ({ id: 'r', uri: 'lb://orders', ...route })))}\n`;

it.each([
  ['AddRequestHeader=X-A,b,c', /AddRequestHeader, what follows argument 2 is ignored/],
  ['AddResponseHeader=Allow,GET,POST,PUT', /AddResponseHeader, what follows argument 2 is ignored/],
  ['PreserveHostHeader=true', /as it takes none/],
  [{ name: 'Retry', args: { retrys: 1 } }, /the unknown argument "retrys" is ignored/],
  ['CircuitBreaker=name=a,fallbackUri=/sorry', /the fallback "fallbackUri=\/sorry" is ignored/],
  ['CircuitBreaker=a,forward:sorry', /is taken for "forward:\/sorry"/],
  ['AddRequestHeader=X-A,#{T(System).nanoTime()}', /not evaluated/],
])('starts with %j as Spring does, and warns once', async (filter, warning) => {
  const { url, logger } = await gatewayFrom(fileWith({ filters: [filter] }));
  expect([(await call(url)).status, logger.said('warn')]).toEqual([200, [expect.stringMatching(warning)]]);
});

it('says nothing of filters that have nothing to do here', async () => {
  const filters = [
    'SaveSession',
    'FallbackHeaders',
    { name: 'CacheRequestBody', args: { bodyClass: 'java.lang.String' } },
  ];
  const { url, logger } = await gatewayFrom(fileWith({ filters }));
  expect([(await call(url, { method: 'POST', body: 'same' })).json.body, logger.said('warn')]).toEqual(['same', []]);
});

it('passes over empty items and a misspelt field beside predicates, and names each', () => {
  const settings = settingsOf(`spring.cloud.gateway.routes:
  -
  - uri: lb://orders
    predicates: [Path=/a]
    filter: [StripPrefix=1]
    filters:
    -
    - StripPrefix=2`);
  expect(gatewayRulesFrom(settings).routes).toMatchObject([{ filters: ['StripPrefix=2'] }]);
  expect(complaintsOf(settings, { owned: ['spring.cloud.gateway'] })).toEqual([
    expect.stringMatching(/yml:2: .*routes\[0\] is empty/),
    expect.stringMatching(/yml:7: .*filters\[0\] is empty/),
    expect.stringMatching(/yml:5: .*filter is not a known setting; did you mean .*filters\?/),
  ]);
});

it('names every fault of every route at once, and that of a default filter only once', async () => {
  const routes = fileWith(
    { id: 'a', filters: ['Mine', 'StripPrefix=x'] },
    { id: 'b', uri: 'ftp://b', predicates: ['ReadBody'] },
  );
  const error = await gatewayFrom(`${routes}spring.cloud.gateway.default-filters: [Audit]`).catch((thrown) => thrown);
  expect(error.message.split('\n')).toEqual(
    [
      /^A default filter .*"Audit".*not one of Spring's/,
      /"a".*"Mine"/,
      /"a".*parts is "x"/,
      /"b".*its uri/,
      /"b".*"ReadBody" is one of Spring's own/,
    ].map((line) => expect.stringMatching(line)),
  );
});
