# The demo cluster. Every service runs the one image that the Dockerfile builds.
x-member: &member
  image: rollcall-demo:local
  # The image is built here, and a stranger's of the same name must never be fetched.
  pull_policy: never
  environment:
    EUREKA_CLIENT_SERVICEURL_DEFAULTZONE: http://registry:8761/eureka/
    SERVER_PORT: 8080
  depends_on:
    registry:
      condition: service_healthy
  stop_grace_period: 30s

x-health: &health
  interval: 5s
  timeout: 5s
  retries: 6
  start_period: 10s

x-probe: &probe fetch('http://127.0.0.1:' + process.argv[1] + '/actuator/health').then((r) => process.exit(+!r.ok))

services:
  registry:
    build: .
    image: rollcall-demo:local
    pull_policy: build
    command: [rollcall, registry]
    ports: ['127.0.0.1:8761:8761']
    healthcheck:
      <<: *health
      test: [CMD, node, -e, *probe, '8761']

  gateway:
    <<: *member
    command: [rollcall, gateway]
    ports: ['127.0.0.1:8080:8080']
    healthcheck:
      <<: *health
      test: [CMD, node, -e, *probe, '8081']

  provider:
    <<: *member
    command: [node, apps/provider/dist/main.js]
    deploy:
      replicas: 2
    healthcheck: &service-health
      <<: *health
      test: [CMD, node, -e, *probe, '8080']

  consumer:
    <<: *member
    command: [node, apps/consumer/dist/main.js]
    healthcheck: *service-health
