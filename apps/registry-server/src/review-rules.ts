import { JAVA_PARTS, keysUnder } from '@rollcall/core/settings';
import { DISCOVERY_KEYS, OTHER_SERVERS, reviewRules, SERVER_KEYS } from '@rollcall/server';

const { inert: clientInert, idle: clientIdle } = DISCOVERY_KEYS;

/** Spring's own keys are listed by name, so that a misspelt one is told apart from one that does nothing here. */
const OWN_KEYS = {
  owned: ['eureka'],
  // It calls its peers with a client's token and certificates. The rest is for the clients that share its file.
  foreign: keysUnder('rollcall.client', 'watch services backup-file heartbeat-timeout fetch-timeout max-backoff'),
  agreed: { 'eureka.server.rate-limiter-enabled': 'false', 'eureka.client.use-dns-for-fetching-service-urls': 'false' },
  inert: {
    'remote regions go by remote-region-urls-with-name, and trust rollcall.client.tls.trust-certificate': keysUnder(
      'eureka.server',
      'remote-region-urls remote-region-trust-store remote-region-trust-store-password',
    ),
    'peers are listed by URL, and not found in DNS; list them in eureka.client.service-url': keysUnder(
      'eureka.client',
      'use-dns-for-fetching-service-urls eureka-server-d-n-s-name eureka-server-port eureka-server-u-r-l-context',
    ),
    'fetches are not limited; put a proxy in front to limit them': ['eureka.server.rate-limiter-enabled'],
    'the dashboard and the actuator are on the main port, at / and /actuator; point probes and links there': [
      'eureka.dashboard.path',
      'management.server',
      'management.endpoints.web.base-path',
    ],
  },
  idle: {
    'reads always show the latest write': keysUnder(
      'eureka.server',
      `use-read-only-response-cache response-cache-update-interval-ms response-cache-auto-expiration-in-seconds
       initial-capacity-of-response-cache delta-retention-timer-interval-in-ms`,
    ),
    "the threshold follows each lease's own interval": keysUnder(
      'eureka.server',
      'expected-client-renewal-interval-seconds renewal-threshold-update-interval-ms',
    ),
    'replication paces itself, apart from rollcall.registry.replication.*': keysUnder(
      'eureka.server',
      `wait-time-in-ms-when-sync-empty default-open-for-traffic-count registry-sync-retries registry-sync-retry-wait-ms
       batch-replication enable-replicated-request-compression number-of-replication-retries max-time-for-replication
       max-elements-in-status-replication-pool
       max-idle-thread-age-in-minutes-for-peer-replication max-idle-thread-in-minutes-age-for-status-replication
       max-threads-for-peer-replication max-threads-for-status-replication min-threads-for-peer-replication
       min-threads-for-status-replication min-available-instances-for-peer-replication
       peer-eureka-nodes-update-interval-ms peer-eureka-status-refresh-time-interval-ms peer-node-connect-timeout-ms
       peer-node-connection-idle-timeout-seconds peer-node-read-timeout-ms peer-node-total-connections
       peer-node-total-connections-per-host g-zip-content-from-remote-region remote-region-connect-timeout-ms
       remote-region-connection-idle-timeout-seconds remote-region-fetch-thread-pool-size remote-region-read-timeout-ms
       remote-region-total-connections remote-region-total-connections-per-host`,
    ),
    'the registry makes no calls to AWS': keysUnder(
      'eureka.server',
      `a-s-g-cache-expiry-timeout-ms a-s-g-query-timeout-ms a-s-g-update-interval-ms a-w-s-access-id a-w-s-secret-key
       binding-strategy e-i-p-bind-rebind-retries e-i-p-binding-retry-interval-ms
       e-i-p-binding-retry-interval-ms-when-unbound list-auto-scaling-groups-role-name prime-aws-replica-connections
       route53-bind-rebind-retries route53-binding-retry-interval-ms route53-domain-t-t-l`,
    ),
    'the registry is not a client of itself': [
      ...[...Object.values(clientInert), ...Object.values(clientIdle)]
        .flat()
        .filter((key) => key.startsWith('eureka.')),
      ...keysUnder(
        'eureka.client',
        `register-with-eureka fetch-registry enabled disable-delta eureka-server-read-timeout-seconds
         eureka-service-url-poll-interval-seconds fetch-remote-regions-registry prefer-same-zone-eureka
         registry-fetch-interval-seconds should-enforce-registration-at-init should-enforce-fetch-registry-at-init
         should-unregister-on-shutdown`,
      ),
      ...keysUnder(
        'eureka.instance',
        `app-group-name appname health-check-url health-check-url-path home-page-url home-page-url-path initial-status
         instance-id ip-address lease-expiration-duration-in-seconds lease-renewal-interval-in-seconds metadata-map
         non-secure-port non-secure-port-enabled prefer-ip-address secure-port secure-port-enabled
         secure-virtual-host-name status-page-url status-page-url-path virtual-host-name`,
      ),
    ],
    [JAVA_PARTS]: keysUnder(
      'eureka.server',
      `json-codec-name xml-codec-name log-identity-headers metrics experimental property-resolver rate-limiter-burst-size
       rate-limiter-full-fetch-average-rate rate-limiter-privileged-clients rate-limiter-registry-fetch-average-rate
       rate-limiter-throttle-standard-clients`,
    ),
  },
};

export const REVIEW_RULES = reviewRules(
  ['registry', 'redis', 'client'],
  OWN_KEYS,
  SERVER_KEYS,
  OTHER_SERVERS['config-server'],
  OTHER_SERVERS.gateway,
);
