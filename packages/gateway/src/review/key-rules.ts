import { JAVA_PARTS, keysUnder, PROXY_KEYS } from '@rollcall/core/settings';
import { FOREIGN_GUARD_PREFIXES } from '../dialects/foreign-guards';
import { SERVLET_GATEWAY_PREFIXES } from '../dialects/spring/servlet';
import { SPRING_GATEWAY_PREFIXES } from '../dialects/spring/spring-cloud-gateway';
import { GUARD_KINDS } from '../guards/configured';

const each = (prefixes: readonly string[]) => (names: string) => prefixes.flatMap((prefix) => keysUnder(prefix, names));
const reactive = each(SPRING_GATEWAY_PREFIXES);
const servlet = each(SERVLET_GATEWAY_PREFIXES);
const bothFlavours = each([...SPRING_GATEWAY_PREFIXES, ...SERVLET_GATEWAY_PREFIXES]);
const ribbon = each(['ribbon', '<name>.ribbon']);
const balancing = each(['spring.cloud.loadbalancer', 'spring.cloud.loadbalancer.clients.<name>']);
const circuit = each(['resilience4j.circuitbreaker.<name>.<name>']);
const all = (value: string, keys: string[]): Record<string, string> =>
  Object.fromEntries(keys.map((key) => [key, value]));

const APPENDS = 'for-append host-append port-append prefix-append proto-append';
const SERVLET_FORWARDING = each(servlet('x-forwarded-request-headers-filter'));
const STEP_SWITCHES = [
  ...bothFlavours('enabled'),
  ...reactive('filter.<name>.enabled predicate.<name>.enabled global-filter.<name>.enabled'),
];
const HEADER_SWITCHES = [
  ...SERVLET_FORWARDING('for-enabled host-enabled port-enabled proto-enabled'),
  ...servlet('forwarded-request-headers-filter.enabled'),
  ...SERVLET_FORWARDING(APPENDS),
  ...each(reactive('x-forwarded'))(APPENDS),
];

/** The prefixes under which a key switches a guard on. */
export const GUARD_PREFIXES = GUARD_KINDS.flatMap(({ key }) => key ?? []);

const GUARD_KEYS = {
  // Each key there narrows who gets in.
  strict: GUARD_KINDS.flatMap(({ springKey }) => springKey ?? []),
  security: [
    ...GUARD_PREFIXES,
    'rollcall.gateway.access',
    ...keysUnder(
      'zuul',
      'ignoredServices ignoredPatterns ignoredHeaders sensitiveHeaders routes.<name>.sensitiveHeaders',
    ),
  ],
};

const SERVER = {
  inert: {
    'forwarding headers are believed only from the proxies in rollcall.gateway.trusted-proxies; list yours there':
      PROXY_KEYS,
    'a body has no limit on its size; add a RequestSize filter': keysUnder(
      'server',
      'max-http-post-size <name>.max-http-post-size <name>.max-http-form-post-size',
    ),
    'the gateway names no server; add a SetResponseHeader filter': ['server.server-header'],
    'the list of types is server.compression.mime-types; add these to it': ['server.compression.additional-mime-types'],
    'Redis is named by its URL; set spring.data.redis.url to share rate limits between gateways': [
      'spring.data.redis.host',
      'spring.redis.host',
    ],
    'static files are served from the root, and browsers ask each time whether they have changed': [
      ...keysUnder('spring.web.resources', 'cache chain'),
      ...keysUnder('spring', 'webflux.static-path-pattern mvc.static-path-pattern'),
    ],
    "Sentinel's rules are not read; write limits under rollcall.gateway.rate-limits": ['spring.cloud.sentinel'],
    'the gateway signs users in by spring.security.oauth2.client, and checks tokens by spring.security.oauth2.resourceserver':
      [...FOREIGN_GUARD_PREFIXES, 'spring.security.oauth2.authorizationserver'],
    'roles and scopes are split at spaces and commas; name their claims in rollcall.gateway.roles-claim': keysUnder(
      'spring.security.oauth2.resourceserver.jwt',
      'authorities-claim-delimiter authorities-claim-expressions',
    ),
  },
};

const ZUUL = {
  owned: ['zuul'],
  agreed: {
    'zuul.ssl-hostname-validation-enabled': 'true',
    'zuul.ignore-local-service': 'true',
    'zuul.ratelimit.behind-proxy': 'false',
    'zuul.ratelimit.add-response-headers': 'true',
  },
  inert: {
    'certificates of services are checked; see rollcall.gateway.tls': ['zuul.ssl-hostname-validation-enabled'],
    'the gateway has no route to itself; name it in rollcall.gateway.automatic-routes.exposed-services': [
      'zuul.ignore-local-service',
    ],
    'uploads are streamed on every route, and have no entry of their own; drop that prefix from their URLs': [
      'zuul.servlet-path',
    ],
    'forwarding headers are believed only from the proxies in rollcall.gateway.trusted-proxies; list yours there': [
      'zuul.ratelimit.behind-proxy',
    ],
    'limits count requests, and not their time or outcome; give the policy a limit': keysUnder(
      'zuul.ratelimit',
      'default-policy.quota policies.<name>.quota default-policy-list.<name>.quota policy-list.<name>.<name>.quota',
    ),
    'every limit of a route applies; keep only those that should': keysUnder(
      'zuul.ratelimit',
      'default-policy-list.<name>.break-on-match policy-list.<name>.<name>.break-on-match',
    ),
    "a limit always sends Spring Cloud Gateway's X-RateLimit headers; change them in a module's filter": keysUnder(
      'zuul.ratelimit',
      'add-response-headers response-headers',
    ),
    "no address is refused outright; refuse it in a module's filter": ['zuul.ratelimit.deny-request'],
  },
  idle: {
    'paths, queries, headers and bodies pass through as they are': keysUnder(
      'zuul',
      'decode-url remove-semicolon-content force-original-query-string-encoding set-content-length ignore-security-headers',
    ),
    'connections to services are opened as they are needed': [
      ...keysUnder('zuul', 'ribbon-isolation-strategy thread-pool ribbon'),
      ...keysUnder(
        'zuul.host',
        'connection-request-timeout-millis max-per-route-connections max-total-connections time-to-live time-unit',
      ),
    ],
    'limits are kept in memory, or in the Redis of --redis': keysUnder('zuul.ratelimit', 'repository key-prefix'),
    [JAVA_PARTS]: keysUnder('zuul', 'debug include-debug-header trace-request-body initial-stream-buffer-size'),
  },
};

const SPRING_GATEWAY = {
  owned: ['spring.cloud.gateway', 'spring.webflux.apiversion'],
  agreed: {
    ...all('true', [
      ...STEP_SWITCHES,
      ...HEADER_SWITCHES,
      ...reactive('fail-on-route-definition-error predicate.host.include-port redis-rate-limiter.include-headers'),
    ]),
    ...all('false', [
      ...reactive('loadbalancer.use404 forwarded.by.enabled httpclient.compression'),
      ...servlet('forwarded-by-enabled'),
    ]),
  },
  inert: {
    'steps and routes cannot be switched off in this way; remove those that should not run': STEP_SWITCHES,
    'a bad route always stops start-up; give it enabled: false': reactive('fail-on-route-definition-error'),
    "the gateway adds its own hop to a trusted proxy's; use a SetRequestHeader or RemoveRequestHeader filter": [
      ...HEADER_SWITCHES,
      ...reactive('forwarded.by'),
      ...servlet('forwarded-by-enabled'),
    ],
    'Host compares the port too; add the port to its patterns': reactive('predicate.host.include-port'),
    'a service with no instance gives 503; set rollcall.gateway.fallbacks for another answer':
      reactive('loadbalancer.use404'),
    'services are called directly; give routes an address that needs no proxy': reactive('httpclient.proxy'),
    'replies are asked for as the caller asks; set server.compression to compress them':
      reactive('httpclient.compression'),
    'certificates for services are PEM files; see rollcall.gateway.tls': [
      ...reactive(`httpclient.ssl.key-password httpclient.ssl.key-store httpclient.ssl.key-store-password httpclient.ssl.key-store-provider
        httpclient.ssl.key-store-type httpclient.ssl.ssl-bundle httpclient.ssl.trusted-x509-certificates`),
      ...servlet('http-client.ssl-bundle'),
    ],
    'rate limits are set in each RequestRateLimiter, and always send their usual headers': reactive(
      'redis-rate-limiter filter.request-rate-limiter.default-rate-limiter',
    ),
    'a request with no-cache always passes the cache by, and does not renew it': reactive(
      'filter.local-response-cache.request',
    ),
    'routes come only from the settings; copy those in Redis there': reactive('redis-route-definition-repository'),
    'the origins of WebSockets are checked by CORS rules; list them in rollcall.gateway.cors': bothFlavours(
      'websocket.allowed-origins websocket.allowed-origin-patterns',
    ),
    'Version goes by spring.webflux.apiversion.use.header, query-parameter or path-segment, and one that no route takes gives 404':
      [
        ...reactive('version'),
        ...keysUnder('spring.webflux.apiversion', 'detect-supported supported use.media-type-parameter'),
      ],
  },
  idle: {
    'connections to services are opened as they are needed': [
      ...reactive(
        'httpclient.pool httpclient.ssl.close-notify-flush-timeout httpclient.ssl.close-notify-read-timeout httpclient.ssl.handshake-timeout',
      ),
      ...servlet('http-client.type'),
    ],
    'bodies and WebSockets are passed on as they come': [
      ...reactive(
        'streaming-media-types httpclient.websocket httpclient.max-header-size httpclient.max-initial-line-length',
      ),
      ...servlet('streaming-buffer-size streaming-media-types websocket form-filter'),
    ],
    [JAVA_PARTS]: [
      ...reactive(
        `metrics actuator observability httpserver httpclient.wiretap handler-mapping route-filter-cache-enabled
         route-refresh-listener restrictive-property-accessor x-forwarded.order filter.remove-hop-by-hop.order
         globalcors.add-to-simple-url-handler-mapping`,
      ),
      ...servlet(
        `remove-content-length-request-headers-filter remove-hop-by-hop-request-headers-filter use-framework-retry-filter
         remove-hop-by-hop-response-headers-filter remove-http2-status-response-headers-filter weight-calculator-filter
         transfer-encoding-normalization-request-headers-filter x-forwarded-request-headers-filter.order`,
      ),
    ],
  },
};

const BALANCING = {
  owned: ['ribbon', '<name>.ribbon', 'spring.cloud.loadbalancer'],
  agreed: {
    ...all('false', [...ribbon('OkToRetryOnAllOperations IsSecure'), ...balancing('retry.retry-on-all-operations')]),
    ...all('true', balancing('enabled retry.enabled')),
  },
  inert: {
    'a request that may have arrived is repeated only if it is idempotent; a Retry filter can name other methods': [
      ...ribbon('OkToRetryOnAllOperations'),
      ...balancing('retry.retry-on-all-operations'),
    ],
    'an instance is reached over TLS if it has a secure port; write https:// in listOfServers, or lb:https:// in the route':
      ribbon('IsSecure SecurePort secure-ports'),
    'retries are set by ribbon.MaxAutoRetries and MaxAutoRetriesNextServer, or by a Retry filter': balancing('retry'),
    'instances are chosen by ribbon.NFLoadBalancerRuleClassName, NIWSServerListFilterClassName and eureka.instance.metadata-map.zone':
      balancing('enabled zone hint hint-header-name subset api-version eureka'),
    'instances are pinged if ribbon.NFLoadBalancerPingClassName is PingUrl': balancing('health-check'),
  },
  idle: {
    'lists of instances are always up to date': [
      ...ribbon('ServerListRefreshInterval ServerListUpdaterClassName eager-load'),
      ...balancing('cache eager-load service-discovery'),
    ],
    'connections to services are opened as they are needed': ribbon(
      `MaxTotalConnections MaxConnectionsPerHost MaxTotalHttpConnections MaxHttpConnectionsPerHost PoolMaxThreads PoolMinThreads
       PoolKeepAliveTime ConnIdleEvictTimeMilliSeconds EnablePrimeConnections`,
    ),
    [JAVA_PARTS]: [
      ...ribbon('http.client httpclient okhttp restclient NFLoadBalancerClassName'),
      ...balancing('ribbon stats x-forwarded call-get-with-request-on-delegates'),
    ],
  },
};

const CIRCUITS = {
  owned: ['hystrix', 'resilience4j'],
  inert: {
    'a circuit counts failures, timeouts and the statusCodes of its filter; shorten the timeout to count slow calls':
      circuit(
        `slow-call-rate-threshold slow-call-duration-threshold record-exceptions ignore-exceptions record-failure-predicate
       record-result-predicate ignore-exception-predicate`,
      ),
    'an open circuit always waits the same time; set wait-duration-in-open-state': circuit(
      'enable-exponential-backoff enable-randomized-wait exponential-backoff-multiplier exponential-max-wait-duration-in-open-state randomized-wait-factor',
    ),
    'a route retries by its Retry filter, and is limited by its RequestRateLimiter': keysUnder(
      'resilience4j',
      'retry ratelimiter',
    ),
    'calls at once are limited by resilience4j.bulkhead, and none of them waits': keysUnder(
      'resilience4j',
      'thread-pool-bulkhead bulkhead.<name>.<name>.max-wait-duration',
    ),
    'every time limiter applies; raise the timeout-duration of those that should not': [
      'spring.cloud.circuitbreaker.resilience4j.disable-time-limiter-map',
    ],
  },
  idle: {
    'an open circuit lets one trial through when its time is up': circuit(
      `permitted-number-of-calls-in-half-open-state ring-buffer-size-in-half-open-state max-wait-duration-in-half-open-state
       automatic-transition-from-open-to-half-open-enabled`,
    ),
    [JAVA_PARTS]: [
      ...circuit('register-health-indicator allow-health-indicator-to-fail writable-stack-trace-enabled'),
      ...keysUnder(
        'resilience4j',
        `micrometer scheduled <name>.tags <name>.metrics <name>.<name>.<name>.event-consumer-buffer-size
         timelimiter.<name>.<name>.cancel-running-future bulkhead.bulkhead-aspect-order
         circuitbreaker.circuit-breaker-aspect-order timelimiter.time-limiter-aspect-order`,
      ),
      ...keysUnder(
        'hystrix',
        `metrics stream dashboard shareSecurityContext threadpool.<name>.keepAliveTimeMinutes threadpool.<name>.metrics
         command.<name>.requestLog command.<name>.metrics.rollingPercentile command.<name>.metrics.healthSnapshot
         command.<name>.metrics.rollingStats.numBuckets command.<name>.execution.isolation.thread.interruptOnTimeout
         command.<name>.execution.isolation.thread.interruptOnCancel`,
      ),
    ],
  },
};

/** What becomes of the keys of Zuul, Spring Cloud Gateway, Ribbon and the circuit breakers that are not read. */
export const GATEWAY_KEYS = [GUARD_KEYS, SERVER, ZUUL, SPRING_GATEWAY, BALANCING, CIRCUITS];
