/** The reference's headings, and the built modules whose `*_SETTINGS` exports stand under each. */
module.exports = {
  'Files and profiles': ['packages/settings/dist/file-sources', 'packages/settings/dist/profiles'],
  'Every server and service': ['packages/service/dist/settings/server-settings', 'packages/server/dist/doors'],
  Registry: [
    'apps/registry-server/dist/settings',
    'apps/registry-server/dist/state-settings',
    'apps/registry-server/dist/identity',
    'apps/registry-server/dist/cluster-settings',
    'apps/registry-server/dist/dns-settings',
    'packages/service/dist/settings/access-settings',
  ],
  Redis: ['packages/service/dist/settings/redis-settings'],
  Gateway: [
    'apps/gateway-server/dist/settings',
    'packages/gateway/dist/settings/server',
    'packages/gateway/dist/settings/own',
  ],
  Tracing: ['apps/gateway-server/dist/tracing/settings'],
  Zuul: ['packages/gateway/dist/settings/zuul', 'packages/gateway/dist/settings/zuul-limits'],
  'Spring Cloud Gateway': [
    'packages/gateway/dist/settings/spring/spring-cloud-gateway',
    'packages/gateway/dist/settings/spring/servlet',
  ],
  'API versions': ['packages/gateway/dist/settings/spring/api-version'],
  Resilience4j: ['packages/gateway/dist/settings/spring/resilience4j'],
  'Config server': [
    'apps/config-server/dist/settings',
    'apps/config-server/dist/repository-settings',
    'packages/config/dist/cipher-settings',
  ],
  'Config client': ['packages/config/dist/client/settings'],
  Client: ['packages/client/dist/settings', 'packages/client/dist/instance-settings'],
  Balancer: ['packages/balancer/dist/settings', 'packages/gateway/dist/settings/balancers'],
  Breaker: ['packages/breaker/dist/settings'],
  'HTTP client': ['packages/http-client/dist/settings'],
  Service: ['packages/service/dist/settings/service-settings'],
};
