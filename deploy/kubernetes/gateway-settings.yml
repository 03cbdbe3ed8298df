# Only these routes are served. With none, every registered service would be.
spring.cloud.gateway.routes:
  - { id: payments, uri: 'lb://provider', predicates: ['Path=/payments/**'] }
