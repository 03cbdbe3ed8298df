# One file for Spring's servlet gateway and for Rollcall. UPSTREAM is the address of a server that notes what it was sent.
server.servlet.context-path: /shop
spring.cloud.gateway.server.webmvc:
  trusted-proxies: .*
  routes:
    - { id: whole, uri: '${UPSTREAM}', predicates: ['Path=/whole/**'] }
    - { id: later, uri: '${UPSTREAM}', order: -1, predicates: ['Path=/whole/a'], filters: ['SetPath=/never'] }
    - id: strip
      uri: ${UPSTREAM}
      predicates: ['Path=/strip/**']
      filters: ['StripPrefix=2', 'AddRequestHeader=X-Via, gateway', 'RemoveRequestHeader=Cookie']
    - id: lower
      uri: ${UPSTREAM}
      predicates: ['path=/pay/{id}', 'method=GET']
      filters: ['setPath=/payments/{id}', 'prefixPath=/v2', 'addRequestParameter=from, {id}']
    - id: rewrite
      uri: ${UPSTREAM}
      predicates: ['Path=/stock/**', 'Header=X-Id, \d+']
      filters:
        ['RewritePath=/shop/stock/(?<rest>.*), /v1/$\{rest}', 'AddResponseHeader=X-A, 1', 'RemoveResponseHeader=X-Gone']
    - id: long
      uri: ${UPSTREAM}
      predicates: [{ name: Path, args: { pattern: /long } }]
      filters:
        - { name: SetPath, args: { path: /other } }
        - { name: AddRequestHeader, args: { name: X-B, values: b } }
        - { name: SetStatus, args: { statusCode: 202 } }
    - { id: host, uri: '${UPSTREAM}', predicates: ['Path=/host'], filters: [PreserveHost] }
    - {
        id: redirect,
        uri: '${UPSTREAM}',
        predicates: ['Path=/redirect'],
        filters: ['RedirectTo=302, http://elsewhere.test/'],
      }
  routes-map:
    mapped: { uri: '${UPSTREAM}', predicates: ['Path=/mapped/**'], filters: ['StripPrefix=1'] }
