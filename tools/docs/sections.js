/** The reference's headings, and the built modules whose `*_SETTINGS` exports stand under each. */
module.exports = {
  'Files and profiles': ['packages/settings/dist/file-sources', 'packages/settings/dist/profiles'],
  'Every server and service': ['packages/service/dist/settings/server-settings'],
  Registry: [
    'apps/registry-server/dist/settings',
    'apps/registry-server/dist/identity',
    'apps/registry-server/dist/cluster-settings',
    'packages/service/dist/settings/access-settings',
  ],
  Redis: ['packages/service/dist/settings/redis-settings'],
  Gateway: ['apps/gateway-server/dist/settings', 'packages/gateway/dist/settings/own'],
  Zuul: ['packages/gateway/dist/settings/zuul'],
  'Spring Cloud Gateway': ['packages/gateway/dist/settings/spring-cloud-gateway'],
  'Config server': [
    'apps/config-server/dist/settings',
    'apps/config-server/dist/repository-settings',
    'packages/config/dist/cipher-settings',
  ],
  'Config client': ['packages/config/dist/client/settings'],
  Client: ['packages/client/dist/settings', 'packages/client/dist/instance-settings'],
  Balancer: ['packages/balancer/dist/settings'],
  Breaker: ['packages/breaker/dist/settings'],
  'HTTP client': ['packages/http-client/dist/settings'],
  Service: ['packages/service/dist/settings/service-settings'],
};
