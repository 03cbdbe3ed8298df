# One file for both gateways. UPSTREAM is the address of a server that answers with what it was sent.
spring:
  cloud:
    discovery.client.simple.instances.orders:
      - uri: ${UPSTREAM}
    gateway.server.webflux:
      trusted-proxies: .*
      default-filters:
        - AddRequestHeader=X-Order, default
      routes:
        - { id: slash, uri: '${UPSTREAM}', predicates: ['Path=/slash/**'], filters: ['PrefixPath=/v1/'] }
        - id: strip
          uri: lb://orders
          predicates: ['Path=/strip/**']
          filters: ['StripPrefix=2', 'AddRequestHeader=X-Order, route']
        - id: earlier
          order: -1
          uri: ${UPSTREAM}/ignored
          predicates: ['Path=/strip/special']
        - id: set
          uri: ${UPSTREAM}
          predicates: ['Path=/set/{id}', 'Method=GET,PUT']
          filters: ['SetPath=/items/{id}', 'SetRequestHeader=X-Id, {id}', 'AddRequestParameter=from, {id}']
        - id: rewrite
          uri: ${UPSTREAM}
          predicates: ['Path=/rewrite/**']
          filters:
            - RewritePath=/rewrite/?(?<rest>.*), /new/$\{rest}
            - PrefixPath=/v1
            - RemoveRequestParameter=drop
            - RewriteRequestParameter=swap, new
        - id: host
          uri: ${UPSTREAM}
          predicates: ['Host={tenant}.shop.test']
          filters: ['PreserveHostHeader', 'AddRequestHeader=X-Tenant, {tenant}']
        - id: headers
          uri: ${UPSTREAM}
          predicates:
            - name: Header
              args: { header: X-Id, regexp: '\d{1,3}' }
          filters:
            - MapRequestHeader=X-Id, X-Copy
            - RemoveRequestHeader=X-Drop
            - AddRequestHeadersIfNotPresent=X-Id:0,X-New:1
            - SetRequestHostHeader=inside.test
        - id: query
          uri: ${UPSTREAM}
          predicates: ['Query=color, gr.+', 'Cookie=kind, ch.p']
        - id: time
          uri: ${UPSTREAM}
          predicates: ['Path=/time', 'After=2017-01-20T17:42:47.789-07:00[America/Denver]', 'RemoteAddr=127.0.0.1/24']
        - id: response
          uri: ${UPSTREAM}
          predicates: ['Path=/response']
          filters:
            - SetStatus=ACCEPTED
            - DedupeResponseHeader=X-Twice, RETAIN_LAST
            - RewriteResponseHeader=X-Secret, key=[^&]+, key=***
            - SetResponseHeader=X-Set, 1
            - AddResponseHeader=X-Added, 2
            - RemoveResponseHeader=X-Gone
            - RewriteLocationResponseHeader
            - SecureHeaders
        - id: redirect
          uri: no://op
          predicates: ['Path=/redirect']
          filters: ['RedirectTo=302, https://elsewhere.test/x, true']
        - id: size
          uri: ${UPSTREAM}
          predicates: ['Path=/size']
          filters:
            - name: RequestSize
              args: { maxSize: 5B }
        - id: retry
          uri: ${UPSTREAM}
          predicates: ['Path=/fail']
          filters:
            - name: Retry
              args: { retries: 2, methods: 'GET,PUT' }
