# One file for Zuul and for Rollcall. UPSTREAM is the address of a server that notes what it was sent.
server.servlet.context-path: /shop
eureka.client.enabled: false
zuul:
  prefix: /api
  ignoredPatterns: /**/secret/**
  ignoredHeaders: X-Ignored
  routes:
    orders: /orders/**
    plain: { path: /plain/**, url: '${UPSTREAM}/base' }
    slash: { path: /slash/**, url: '${UPSTREAM}/base/' }
    one: { path: /one/*, url: '${UPSTREAM}' }
    located: { path: /located/**, location: '${UPSTREAM}' }
    kept: { path: /kept/**, url: '${UPSTREAM}', stripPrefix: false }
    exact: { path: /exact, url: '${UPSTREAM}' }
    open: { path: /open/**, url: '${UPSTREAM}', sensitiveHeaders: '' }
orders.ribbon: { listOfServers: '${UPSTREAM}', ReadTimeout: 20000 }
