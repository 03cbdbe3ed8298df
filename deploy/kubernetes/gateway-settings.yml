# Only these routes are served, and to anyone, as the gateway has no guard.
spring.cloud.gateway.routes:
  - { id: payments, uri: 'lb://provider', predicates: ['Path=/payments/**'] }
