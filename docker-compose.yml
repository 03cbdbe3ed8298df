# The demo cluster. It keeps answering when a registry node, a provider or Redis is stopped.
# Its servers have no credentials, as --open says, so their ports are published on loopback alone.
x-member: &member
  image: rollcall-demo:local
  # The image is built here, and a stranger's of the same name must never be fetched.
  pull_policy: never
  depends_on:
    registry-1:
      condition: service_healthy
  stop_grace_period: 30s

x-member-settings: &member-settings
  EUREKA_CLIENT_SERVICEURL_DEFAULTZONE: http://registry-1:8761/eureka/,http://registry-2:8761/eureka/
  SERVER_PORT: 8080

x-health: &health
  interval: 5s
  timeout: 5s
  retries: 6
  start_period: 10s

x-probe: &probe fetch('http://127.0.0.1:' + process.argv[1] + '/actuator/health').then((r) => process.exit(+!r.ok))

services:
  redis:
    image: redis:7.4-bookworm
    healthcheck:
      <<: *health
      interval: 2s
      test: [CMD, redis-cli, ping]

  registry-1:
    build: { context: ., target: runtime }
    image: rollcall-demo:local
    pull_policy: build
    command: &registry-command [rollcall, registry, --open, --no-state, --redis, 'redis://redis']
    ports: ['127.0.0.1:8761:8761']
    depends_on:
      redis:
        condition: service_healthy
    healthcheck: &registry-health
      <<: *health
      test: [CMD, node, -e, *probe, '8761']

  registry-2:
    <<: *member
    command: *registry-command
    ports: ['127.0.0.1:8762:8761']
    healthcheck: *registry-health

  gateway:
    <<: *member
    command: [rollcall, gateway, --open, --redis, 'redis://redis', '--rollcall.gateway.rate-limits[0].per-second=5000']
    environment: *member-settings
    ports: ['127.0.0.1:8080:8080']
    healthcheck:
      <<: *health
      test: [CMD, node, -e, *probe, '8081']

  config:
    <<: *member
    command: [rollcall, config-server, --open, --dir, /settings]
    environment: *member-settings
    volumes: ['./apps/provider/config:/settings:ro']
    healthcheck: &service-health
      <<: *health
      test: [CMD, node, -e, *probe, '8080']

  provider-a: &provider
    <<: *member
    command: [node, apps/provider/dist/main.js]
    depends_on:
      config:
        condition: service_healthy
    environment: &provider-settings
      <<: *member-settings
      SPRING_CONFIG_IMPORT: optional:configserver:http://config:8080
      EUREKA_INSTANCE_METADATAMAP_ZONE: zone-a
    healthcheck: *service-health

  provider-b:
    <<: *provider
    environment:
      <<: *provider-settings
      EUREKA_INSTANCE_METADATAMAP_ZONE: zone-b

  consumer:
    <<: *member
    command: [node, apps/consumer/dist/main.js]
    environment: *member-settings
    healthcheck: *service-health
