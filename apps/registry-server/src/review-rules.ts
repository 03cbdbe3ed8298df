import type { ReviewRules } from '@rollcall/settings';

function under(prefix: string, names: string): string[] {
  return names
    .trim()
    .split(/\s+/)
    .map((name) => `${prefix}.${name}`);
}

/** Spring's own keys are listed by name, so that a misspelt one is told apart from one that does nothing here. */
export const REVIEW_RULES: ReviewRules = {
  owned: ['eureka', 'rollcall', 'server', 'spring.security'],
  foreign: [
    'rollcall.balancer',
    'rollcall.client',
    'rollcall.config',
    'rollcall.config-server',
    'rollcall.gateway',
    'rollcall.service',
  ],
  inert: {
    'reads always show the latest write': under(
      'eureka.server',
      `use-read-only-response-cache response-cache-update-interval-ms response-cache-auto-expiration-in-seconds
       initial-capacity-of-response-cache delta-retention-timer-interval-in-ms`,
    ),
    "the threshold follows each lease's own interval": under(
      'eureka.server',
      'expected-client-renewal-interval-seconds renewal-threshold-update-interval-ms',
    ),
    'replication paces itself, apart from rollcall.registry.replication.*': under(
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
    'remote regions go by remote-region-urls-with-name, and trust rollcall.client.tls.trust-certificate': under(
      'eureka.server',
      'remote-region-urls remote-region-trust-store remote-region-trust-store-password',
    ),
    'peers are listed by URL, and not found in DNS': under(
      'eureka.client',
      'use-dns-for-fetching-service-urls eureka-server-d-n-s-name eureka-server-port eureka-server-u-r-l-context',
    ),
    'the registry makes no calls to AWS': under(
      'eureka.server',
      `a-s-g-cache-expiry-timeout-ms a-s-g-query-timeout-ms a-s-g-update-interval-ms a-w-s-access-id a-w-s-secret-key
       binding-strategy e-i-p-bind-rebind-retries e-i-p-binding-retry-interval-ms
       e-i-p-binding-retry-interval-ms-when-unbound list-auto-scaling-groups-role-name prime-aws-replica-connections
       route53-bind-rebind-retries route53-binding-retry-interval-ms route53-domain-t-t-l`,
    ),
    'the registry is not a client of itself': [
      ...under(
        'eureka.client',
        `register-with-eureka fetch-registry enabled healthcheck refresh status
         allow-redirects backup-registry-impl cache-refresh-executor-exponential-back-off-bound client-data-accept
         cache-refresh-executor-thread-pool-size decoder-name disable-delta dollar-replacement encoder-name
         escape-char-replacement eureka-connection-idle-timeout-seconds eureka-server-connect-timeout-seconds
         eureka-server-read-timeout-seconds eureka-server-total-connections
         eureka-server-total-connections-per-host eureka-service-url-poll-interval-seconds
         fetch-remote-regions-registry filter-only-up-instances g-zip-content jersey log-delta-diff order
         heartbeat-executor-exponential-back-off-bound heartbeat-executor-thread-pool-size
         initial-instance-info-replication-interval-seconds instance-info-replication-interval-seconds
         on-demand-update-status-change prefer-same-zone-eureka proxy-host proxy-password proxy-port proxy-user-name
         registry-fetch-interval-seconds registry-refresh-single-vip-address rest-template-timeout restclient
         should-enforce-registration-at-init should-unregister-on-shutdown timeout tls transport
         webclient`,
      ),
      ...under(
        'eureka.instance',
        `a-s-g-name app-group-name appname async-client-initialization data-center-info default-address-resolution-order
         health-check-url health-check-url-path home-page-url home-page-url-path initial-status instance-enabled-onit
         instance-id ip-address lease-expiration-duration-in-seconds lease-renewal-interval-in-seconds metadata-map
         namespace non-secure-port non-secure-port-enabled prefer-ip-address registry secure-health-check-url secure-port
         secure-port-enabled secure-virtual-host-name status-page-url status-page-url-path virtual-host-name`,
      ),
    ],
    "they set up the Java server's own parts": [
      ...under('eureka', 'dashboard datacenter environment'),
      ...under(
        'eureka.server',
        `json-codec-name xml-codec-name log-identity-headers metrics experimental rate-limiter-enabled
         rate-limiter-burst-size rate-limiter-full-fetch-average-rate rate-limiter-privileged-clients
         rate-limiter-registry-fetch-average-rate rate-limiter-throttle-standard-clients`,
      ),
      ...under(
        'server',
        `tomcat jetty undertow netty servlet compression error http2 shutdown server-header forward-headers-strategy
         use-forward-headers max-http-header-size max-http-request-header-size connection-timeout`,
      ),
      ...under(
        'server.ssl',
        'key-alias key-store-type key-store-provider protocol ciphers trust-store trust-store-type trust-store-password',
      ),
      ...under('spring.security', 'user.roles filter basic'),
      'management.server',
      'management.endpoints.web.base-path',
    ],
    'callers are known by password or token alone': under('spring.security', 'oauth2 saml2'),
    'TLS is switched off': under(
      'server.ssl',
      `certificate certificate-private-key key-store key-store-password key-password client-auth trust-certificate
       enabled-protocols bundle`,
    ),
  },
};
