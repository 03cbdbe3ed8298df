import { loadSettings } from '@rollcall/settings';
import { complaintsOf } from '@rollcall/settings/testing/settings';
import { folderWith } from '@rollcall/testing/files';
import { clientOptionsFrom, connectionOptionsFrom } from './client-settings';

const optionsFrom = (text: string, env = {}) =>
  clientOptionsFrom(loadSettings({ cwd: folderWith({ 'application.yml': text }), args: [], env }));

it("reads a Spring service's file", () => {
  const options = optionsFrom(`
spring.application.name: orders
spring.cloud.inetutils.preferredNetworks: [10.0.0.0/8]
server.port: 9000
eureka:
  client:
    serviceUrl.defaultZone: http://u:p@a:1/eureka/ , http://b:1/eureka/
    registryFetchIntervalSeconds: 5
    disable-delta: true
    should-enforce-registration-at-init: true
  instance:
    instance-id: \${spring.application.name}:\${server.port}
    hostname: ignored
    prefer-ip-address: true
    leaseRenewalIntervalInSeconds: 10
    health-check-url-path: /health
    metadataMap: { zone: east, weight: 5 }
`);
  expect(options).toMatchObject({
    registry: ['http://u:p@a:1/eureka/', 'http://b:1/eureka/'],
    pollIntervalMs: 5_000,
    deltas: false,
    failFast: true,
    zone: 'east',
    instance: {
      name: 'orders',
      port: 9000,
      id: 'orders:9000',
      host: undefined,
      networks: ['10.0.0.0/8'],
      renewalIntervalSecs: 10,
      healthCheckUrl: '/health',
      metadata: { zone: 'east', weight: '5' },
    },
  });
});

it('reads regions and zones', () => {
  const options = optionsFrom(`
eureka.client:
  register-with-eureka: false
  region: eu
  fetch-remote-regions-registry: us
  availability-zones: { eu: "b, a, c", us: [x] }
  service-url: { a: "http://a", b: "http://b1,http://b2", x: "http://x", defaultZone: "http://any" }
`);
  expect(options.registry).toEqual({ b: ['http://b1', 'http://b2'], a: ['http://a'], defaultZone: ['http://any'] });
  expect(options).toMatchObject({ zone: 'b', remoteRegions: { us: ['x'] } });
  expect(options.instance).toBeUndefined();
});

it('reads DNS look-up, a secure port and the environment', () => {
  const options = optionsFrom(
    'eureka.client: { useDnsForFetchingServiceUrls: true, eurekaServerDNSName: corp.test, eurekaServerURLContext: eureka/v2 }\nserver.port: 8443',
    { SPRING_APPLICATION_NAME: 'orders', EUREKA_INSTANCE_APPNAME: 'shop', EUREKA_INSTANCE_SECURE_PORT_ENABLED: 'true' },
  );
  expect(options).toMatchObject({
    registryDns: { domain: 'corp.test', path: 'eureka/v2' },
    instance: { name: 'shop', vipAddress: 'orders', securePort: 8443 },
  });
});

it('does nothing when the client is switched off', () => {
  const { fetch, instance } = optionsFrom('eureka.client.enabled: false');
  expect([fetch, instance]).toEqual([false, undefined]);
});

it.each([
  ['server.port: 1', /^spring\.application\.name is not set/],
  [
    'eureka.client.service-url.defaultZone: ftp://u:hunter2@x',
    /yml:1: eureka\.client\.service-url\.defaultZone has a URL that is not valid; expected one like \S+$/,
  ],
  ['eureka.client.use-dns-for-fetching-service-urls: true', /yml:1: .*needs eureka/],
])('refuses %s', (text, message) => {
  expect(() => optionsFrom(text)).toThrow(message);
});

it('lengthens a lease that would end before its first renewal', () => {
  const text = 'spring.application.name: a\nserver.port: 1\neureka.instance.lease-expiration-duration-in-seconds: 10';
  expect(optionsFrom(text).instance).toMatchObject({ leaseDurationSecs: 90 });
});

it('warns of a token that no URL leaves room for', () => {
  const warningsWith = (urls: string) => {
    const args = ['--rollcall.client.token=t', `--eureka.client.service-url.defaultZone=${urls}`];
    const settings = loadSettings({ cwd: folderWith(), args, env: {} });
    connectionOptionsFrom(settings);
    return complaintsOf(settings);
  };
  expect(warningsWith('http://ops:secret@a:1')).toEqual([expect.stringMatching(/token has no effect/)]);
  expect(warningsWith('http://ops:secret@a:1,http://b:1')).toEqual([]);
});
