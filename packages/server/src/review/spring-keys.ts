// What becomes of the Spring keys that no program here reads. Each table is a part of a program's review rules: an
// `inert` key gets a warning with its remedy, and an `idle` one, which changes nothing for a caller, gets a note.
import { JAVA_PARTS, keysUnder, PROXY_KEYS } from '@rollcall/core/settings';

export const BUS_IS_NOT_SERVED =
  'Spring Cloud Bus is not served; a Rollcall client follows its config server by itself, and a Spring client needs a call to its /actuator/refresh';

/** For each of the servers. */
export const SERVER_KEYS = {
  owned: ['server', 'spring.security', 'spring.cloud.config'],
  agreed: {
    'server.http2.enabled': 'false',
    'server.compression.enabled': 'false',
    'server.servlet.context-path': '/',
    'server.forward-headers-strategy': 'none',
    'server.use-forward-headers': 'false',
    'security.basic.enabled': 'true',
    'spring.security.basic.enabled': 'true',
    'spring.cloud.bus.enabled': 'false',
    'keycloak.enabled': 'false',
  },
  inert: {
    // Spring has ways to keep a password in the file and not ask for it.
    'a password that is set is always asked for; to let callers in without one, remove it': [
      'security.basic.enabled',
      'spring.security.basic.enabled',
      'security.ignored',
    ],
    'callers are known by password or token alone; set spring.security.user or rollcall.security.tokens': [
      ...keysUnder('spring.security', 'oauth2 saml2'),
      ...['security.oauth2', 'okta.oauth2', 'keycloak', 'auth0', 'sa-token', 'shiro', 'cas'],
      ...['azure.activedirectory', 'spring.cloud.azure.active-directory'],
    ],
    'only the gateway serves HTTP/2; put one in front for callers that need it': ['server.http2'],
    'the servlet has no path of its own; put it in server.servlet.context-path': [
      'server.servlet.path',
      'spring.mvc.servlet.path',
    ],
    'TLS has one certificate and the ciphers of Node.js, which NODE_OPTIONS=--tls-cipher-list changes': keysUnder(
      'server.ssl',
      'ciphers server-name-bundles',
    ),
    'client certificates are checked against PEM text; export the store to server.ssl.trust-certificate': keysUnder(
      'server.ssl',
      'trust-store trust-store-password trust-store-provider trust-store-type trust-certificate-private-key',
    ),
    "a config server's values rank as an import does; move the keys that must win to the environment": keysUnder(
      'spring.cloud.config',
      'allow-override override-none override-system-properties',
    ),
    'a config server is called with a password or a token, and with rollcall.config.tls': keysUnder(
      'spring.cloud.config',
      'oauth2 tls',
    ),
    [BUS_IS_NOT_SERVED]: ['spring.cloud.bus'],
  },
  idle: {
    [JAVA_PARTS]: [
      ...PROXY_KEYS,
      ...keysUnder(
        'server',
        `tomcat jetty undertow netty reactive error shutdown server-header compression connection-timeout max-http-post-size
         max-http-header-size max-http-request-header-size`,
      ),
      ...keysUnder(
        'server.servlet',
        'application-display-name context-parameters register-default-servlet encoding jsp session',
      ),
      ...keysUnder('server.ssl', 'key-store-type key-store-provider protocol'),
      ...keysUnder('spring.security', 'user.roles filter'),
      ...keysUnder(
        'spring.cloud.config',
        `charset import-check initialize-on-context-refresh media-type multiple-uri-strategy request-connect-timeout
         resource-client retry.enabled retry.use-random-policy send-all-labels send-state`,
      ),
    ],
    'TLS is switched off': keysUnder(
      'server.ssl',
      `certificate certificate-private-key key-store key-store-password key-password key-alias client-auth trust-certificate
       enabled-protocols bundle`,
    ),
  },
};

const elsewhere = (name: string, keys: string[]) => ({
  inert: { [`one process serves one role; also run "rollcall ${name} --config <this file> --port <another>"`]: keys },
});

/** A Spring program can be several servers at once. */
export const OTHER_SERVERS = {
  registry: elsewhere('registry', keysUnder('eureka', 'server dashboard')),
  'config-server': elsewhere('config-server', ['spring.cloud.config.server']),
  gateway: elsewhere('gateway', ['zuul', 'spring.cloud.gateway']),
};

const OTHER_STORES = keysUnder('spring.cloud', 'nacos consul zookeeper kubernetes');
const mirroredBy = (flag: string): string =>
  `services are found through a registry; run "rollcall registry ${flag}", which mirrors them by settings of its own, name it in eureka.client.service-url.defaultZone, and remove these keys`;

/** For each program that is a client of a registry. */
export const DISCOVERY_KEYS = {
  owned: ['eureka'],
  agreed: {
    'eureka.client.filter-only-up-instances': 'true',
    'eureka.instance.instance-enabled-onit': 'true',
    'spring.cloud.discovery.enabled': 'true',
    'spring.cloud.service-registry.auto-registration.enabled': 'true',
    'spring.cloud.vault.enabled': 'false',
    'apollo.bootstrap.enabled': 'false',
    ...Object.fromEntries(
      OTHER_STORES.flatMap((store) => keysUnder(store, 'enabled <name>.enabled')).map((key) => [key, 'false']),
    ),
  },
  inert: {
    'services are found only in a Eureka-compatible registry; name one in eureka.client.service-url.defaultZone': [
      ...keysUnder('spring.cloud', 'nacos zookeeper'),
      'nacos.discovery',
    ],
    [mirroredBy('--consul <url>')]: ['spring.cloud.consul'],
    [mirroredBy('--kubernetes')]: ['spring.cloud.kubernetes'],
    'settings come only from files and a config server; copy those that this store holds into a file': [
      ...OTHER_STORES.map((store) => `${store}.config`),
      'spring.cloud.kubernetes.secrets',
      'spring.cloud.vault',
      'nacos.config',
      'apollo.bootstrap',
      'apollo.meta',
    ],
    'discovery is switched off by eureka.client.enabled, and registration by eureka.client.register-with-eureka': [
      'spring.cloud.discovery.enabled',
      'spring.cloud.service-registry.auto-registration.enabled',
    ],
    'the registry is called directly; name an address that needs no proxy': keysUnder(
      'eureka.client',
      'proxy-host proxy-password proxy-port proxy-user-name',
    ),
    'only instances that are UP get calls; use rollcall.client.services to follow fewer services': keysUnder(
      'eureka.client',
      'filter-only-up-instances registry-refresh-single-vip-address',
    ),
    "the registry's certificate is checked against PEM text; export the store to rollcall.client.tls.trust-certificate":
      keysUnder('eureka.client.tls', 'trust-store trust-store-password trust-store-type'),
    'the address is chosen by spring.cloud.inetutils.preferred-networks, or set by eureka.instance.ip-address':
      keysUnder(
        'spring.cloud.inetutils',
        'default-hostname default-ip-address ignored-interfaces use-only-site-local-interfaces',
      ),
    'cloud metadata is never looked up; set eureka.instance.hostname and metadata-map': keysUnder(
      'eureka.instance',
      'a-s-g-name data-center-info default-address-resolution-order',
    ),
  },
  idle: {
    [JAVA_PARTS]: [
      ...keysUnder('eureka', 'datacenter environment'),
      ...keysUnder(
        'eureka.client',
        `healthcheck refresh status allow-redirects backup-registry-impl cache-refresh-executor-exponential-back-off-bound
         cache-refresh-executor-thread-pool-size client-data-accept decoder-name dollar-replacement encoder-name
         escape-char-replacement eureka-connection-idle-timeout-seconds eureka-server-connect-timeout-seconds
         eureka-server-total-connections eureka-server-total-connections-per-host g-zip-content jersey log-delta-diff order
         heartbeat-executor-exponential-back-off-bound heartbeat-executor-thread-pool-size
         initial-instance-info-replication-interval-seconds instance-info-replication-interval-seconds
         on-demand-update-status-change property-resolver rest-template-timeout restclient timeout transport webclient
         tls.enabled tls.key-store-type`,
      ),
      ...keysUnder(
        'eureka.instance',
        'async-client-initialization environment instance-enabled-onit namespace registry secure-health-check-url',
      ),
    ],
  },
};
