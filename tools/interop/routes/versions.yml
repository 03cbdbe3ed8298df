# One file for Spring's gateway and for Rollcall. UPSTREAM is the address of a server that notes what it was sent.
spring:
  webflux.apiversion.use.header: X-Version
  webflux.apiversion.default: '1.1'
  cloud.gateway.server.webflux:
    trusted-proxies: .*
    routes:
      - { id: old, uri: '${UPSTREAM}', predicates: ['Path=/a', 'Version=1.1'], filters: ['SetPath=/old'] }
      - { id: new, uri: '${UPSTREAM}', predicates: ['Path=/a', 'Version=1.2+'], filters: ['SetPath=/new'] }
      - { id: other, uri: '${UPSTREAM}', predicates: ['Path=/b', 'Version=2'] }
      - { id: ready, uri: '${UPSTREAM}', predicates: ['Path=/ready'] }
