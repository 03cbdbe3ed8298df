# One file for Spring's gateway with its optional parts, and for Rollcall. UPSTREAM notes what it was sent, and has the keys.
spring:
  webflux.base-path: /shop
  security.oauth2.resourceserver.jwt: { jwk-set-uri: '${UPSTREAM}/keys', audiences: shop, jws-algorithms: RS256 }
  cloud.gateway.server.webflux:
    trusted-proxies: .*
    filter:
      local-response-cache.enabled: true
      secure-headers: { disable: x-frame-options, referrer-policy: same-origin }
      remove-hop-by-hop.headers: [x-internal, connection, transfer-encoding, keep-alive]
    global-filter.local-response-cache.enabled: false
    routes:
      - { id: whole, uri: '${UPSTREAM}', predicates: ['Path=/whole/**,/guarded/**,/one/*'] }
      - { id: strip, uri: '${UPSTREAM}', predicates: ['Path=/strip/**'], filters: ['StripPrefix=1', 'PrefixPath=/v1/'] }
      - { id: secure, uri: '${UPSTREAM}', predicates: ['Path=/secure'], filters: [SecureHeaders] }
      - { id: cached, uri: '${UPSTREAM}', predicates: ['Path=/cached/**'], filters: ['LocalResponseCache=1h,1MB'] }
      - {
          id: flat,
          uri: '${UPSTREAM}',
          predicates: ['Path=/flat/json'],
          filters: ['RemoveJsonAttributesResponseBody=id,color'],
        }
      - {
          id: deep,
          uri: '${UPSTREAM}',
          predicates: ['Path=/deep/json'],
          filters: ['RemoveJsonAttributesResponseBody=id,color,true'],
        }
      - id: slips
        uri: ${UPSTREAM}
        predicates: ['Path=/slips']
        filters:
          - RemoveRequestHeader=X-A,X-B
          - SetResponseHeader=X-C, no-cache, no-store
          - SaveSession
          - { name: CircuitBreaker, args: { name: slips, timeout: 5000 } }
      - id: nested
        uri: ${UPSTREAM}
        predicates: ['Path=/nested/**']
        filters:
          - { name: CircuitBreaker, args: { name: outer, fallbackUri: 'forward:/shop/sorry' } }
          - { name: CircuitBreaker, args: { name: inner, statusCodes: [500] } }
      - id: limited
        uri: ${UPSTREAM}
        predicates: ['Path=/limited/**']
        filters: [{ name: CircuitBreaker, args: { name: hasty, fallbackUri: 'forward:/shop/sorry' } }]
      - { id: sorry, uri: '${UPSTREAM}', predicates: ['Path=/sorry'], filters: [FallbackHeaders] }
      - id: cors
        uri: ${UPSTREAM}
        predicates: ['Path=/cors/**']
        metadata.cors: { allowedOrigins: 'http://app.test', allowedMethods: [GET, PUT] }
resilience4j.timelimiter:
  configs.default.timeout-duration: 20s
  instances.hasty.timeout-duration: 1s
rollcall.gateway.jwt.paths: /guarded/**
