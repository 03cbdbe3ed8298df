import { loadSettings } from '@rollcall/settings';
import { folderWith } from '@rollcall/testing/files';
import { fakeBalancer } from '../testing/balancing';
import { balancerOptionsFrom } from '.';

const optionsFrom = (text: string, env = {}) =>
  balancerOptionsFrom(loadSettings({ cwd: folderWith({ 'application.yml': text }), args: [], env }), 'order-service');

it("lets the client's own keys beat the shared ones, from whichever source", () => {
  const options = optionsFrom(
    `
ribbon: { MaxAutoRetries: 1, ConnectTimeout: 100, ReadTimeout: 900, retryableStatusCodes: "502, 503" }
order-service.ribbon: { MaxAutoRetriesNextServer: 3, listOfServers: "a:1, https://b/ignored" }
other.ribbon.MaxAutoRetries: 9
niws.loadbalancer.order-service.circuitTripMaxTimeoutSeconds: 5
`,
    { RIBBON_MAXAUTORETRIESNEXTSERVER: '7' },
  );
  expect(options).toMatchObject({
    connectTimeoutMs: 100,
    retry: { sameServer: 1, nextServer: 3, attemptTimeoutMs: 1_000, statuses: [502, 503] },
    trip: { maxMs: 5_000 },
  });
  expect(options.serverList!.servers()).toMatchObject([{ origin: 'http://a:1' }, { origin: 'https://b:443' }]);
});

it.each([
  ['com.netflix.loadbalancer.RoundRobinRule', /^ababab$/],
  ['com.netflix.loadbalancer.RetryRule', /^ababab$/],
  ['com.netflix.loadbalancer.WeightedResponseTimeRule', /^ababab$/],
  ['com.netflix.loadbalancer.RandomRule', /^(?=.*a)(?=.*b).*(aa|bb)/],
  ['com.netflix.loadbalancer.BestAvailableRule', /^b+$/],
  ['com.netflix.loadbalancer.AvailabilityFilteringRule', /^b+$/],
  ['com.netflix.loadbalancer.ZoneAvoidanceRule', /^b+$/],
  ['PeakEwmaRule', /^b+$/],
  ['ConsistentHashRule', /^(.)\1+$/],
])('knows %s', (className, picked) => {
  const { rule } = optionsFrom(`ribbon: { NFLoadBalancerRuleClassName: ${className}, ActiveConnectionsLimit: 1 }`);
  const { occupy, picks } = fakeBalancer('a b', { rule });
  occupy('a');
  expect(picks(6, { key: 'k' })).toMatch(picked);
});

it.each([
  ['{}', 'aaa'],
  ['{ NIWSServerListFilterClassName: com.netflix.loadbalancer.ZoneAffinityServerListFilter }', 'abc'],
  ['{ NIWSServerListFilterClassName: x.ZoneAffinityServerListFilter, EnableZoneExclusivity: true }', 'aaa'],
  ['{ NIWSServerListFilterClassName: x.ServerListSubsetFilter, ServerListSubsetFilter.size: 1 }', /^(.)\1\1$/],
])('filters by the own zone with %s', (ribbon, picked) => {
  const { filters } = optionsFrom(`eureka.instance.metadataMap.zone: east\nribbon: ${ribbon}`);
  expect(fakeBalancer('a@east b@west c@west', { filters }).picks(3)).toMatch(picked);
});

it.each([
  ['NFLoadBalancerRuleClassName: com.acme.MyRule', 'is "MyRule"; expected one of ZoneAvoidanceRule'],
  ['NFLoadBalancerPingClassName: constructor', 'expected one of DummyPing'],
  ['listOfServers: ftp://x', 'must list servers'],
  ['retryableStatusCodes: 5xx', 'must list HTTP statuses'],
])('refuses %s with its line', (line, problem) => {
  expect(() => optionsFrom(`order-service.ribbon:\n  ${line}`)).toThrow(
    new RegExp(`yml:2: order-service.ribbon.*${problem}`),
  );
});
