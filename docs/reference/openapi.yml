openapi: 3.1.0
info:
  title: Rollcall registry
  version: '1'
  description: >-
    Every path under /eureka is also served under /eureka/v2. Eureka's documents are XML unless Accept names JSON; the
    schemas give the JSON form. Where credentials are set, any operation may answer 401 or 403. A refusal is one
    sentence of plain text.
  license: { name: MIT, identifier: MIT }
servers:
  - url: http://localhost:8761
security: [{}, { basic: [] }, { bearer: [] }]

paths:
  /eureka/apps:
    get:
      summary: List every instance
      parameters: [$ref: '#/components/parameters/regions']
      responses:
        '200': { $ref: '#/components/responses/applications' }
        '503': { $ref: '#/components/responses/copying' }
  /eureka/apps/delta:
    get:
      summary: List recent changes, with the hash code of the whole registry
      parameters: [$ref: '#/components/parameters/regions']
      responses:
        '200': { $ref: '#/components/responses/applications' }
        '403': { description: Deltas are switched off. }
        '503': { description: 'The node is still copying the registry, or is recovering from a restart with no state.' }
  /eureka/apps/{app}:
    parameters: [$ref: '#/components/parameters/app']
    get:
      summary: List the instances of an app
      responses:
        '200':
          description: The app.
          content:
            application/json:
              schema:
                type: object
                required: [application]
                properties: { application: { $ref: '#/components/schemas/Application' } }
            application/xml: {}
        '404': { $ref: '#/components/responses/unknown' }
        '503': { $ref: '#/components/responses/copying' }
    post:
      summary: Register an instance
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/InstanceDocument' }
            example:
              { instance: { app: ORDERS, instanceId: orders-1, hostName: 127.0.0.1, ipAddr: 127.0.0.1, port: 3000 } }
          application/xml: {}
      responses:
        '204': { description: Registered. }
        '400': { $ref: '#/components/responses/invalid' }
        '409': { $ref: '#/components/responses/mirrored' }
        '413': { description: The body is too large. }
        '415': { description: The body is neither JSON nor XML. }
        '503': { description: The registry is full. }
  /eureka/apps/{app}/{id}:
    parameters: [$ref: '#/components/parameters/app', $ref: '#/components/parameters/id']
    get:
      summary: Read an instance
      responses:
        '200': { $ref: '#/components/responses/instance' }
        '404': { $ref: '#/components/responses/unknown' }
        '503': { $ref: '#/components/responses/copying' }
    put:
      summary: Renew a lease
      parameters: [$ref: '#/components/parameters/lastDirtyTimestamp']
      responses:
        '200': { description: Renewed. }
        '400': { $ref: '#/components/responses/invalid' }
        '404': { description: The instance must register again. }
        '409': { $ref: '#/components/responses/instance', description: Only for a peer whose record is older. }
    delete:
      summary: Cancel a lease
      responses:
        '200': { description: Cancelled. }
        '404': { $ref: '#/components/responses/unknown' }
        '409': { $ref: '#/components/responses/mirrored' }
  /eureka/apps/{app}/{id}/status:
    parameters:
      - $ref: '#/components/parameters/app'
      - $ref: '#/components/parameters/id'
      - $ref: '#/components/parameters/lastDirtyTimestamp'
    put:
      summary: Override the status
      parameters:
        - { name: value, in: query, required: true, schema: { $ref: '#/components/schemas/Status' }, example: DOWN }
      responses:
        '200': { description: Overridden. }
        '400': { $ref: '#/components/responses/invalid' }
        '404': { $ref: '#/components/responses/unknown' }
        '409': { $ref: '#/components/responses/mirrored' }
    delete:
      summary: Remove the override
      parameters:
        - name: value
          in: query
          description: The status from then on. Without it, the instance is asked to register again.
          schema: { $ref: '#/components/schemas/Status' }
      responses:
        '200': { description: Removed. }
        '400': { $ref: '#/components/responses/invalid' }
        '404': { $ref: '#/components/responses/unknown' }
        '409': { $ref: '#/components/responses/mirrored' }
  /eureka/apps/{app}/{id}/metadata:
    parameters: [$ref: '#/components/parameters/app', $ref: '#/components/parameters/id']
    put:
      summary: Merge the query's keys and values into the metadata
      parameters: [{ name: metadata, in: query, schema: { $ref: '#/components/schemas/Metadata' } }]
      responses:
        '200': { description: Merged. }
        '400': { $ref: '#/components/responses/invalid' }
        '404': { $ref: '#/components/responses/unknown' }
        '409': { $ref: '#/components/responses/mirrored' }
  /eureka/instances/{id}:
    parameters: [$ref: '#/components/parameters/id']
    get:
      summary: Read the first instance with this id in any app
      responses:
        '200': { $ref: '#/components/responses/instance' }
        '404': { $ref: '#/components/responses/unknown' }
        '503': { $ref: '#/components/responses/copying' }
  /eureka/vips/{vip}:
    parameters: [$ref: '#/components/parameters/vip']
    get:
      summary: List the instances of a VIP
      responses:
        '200': { $ref: '#/components/responses/applications' }
        '503': { $ref: '#/components/responses/copying' }
  /eureka/svips/{vip}:
    parameters: [$ref: '#/components/parameters/vip']
    get:
      summary: List the instances of a secure VIP
      responses:
        '200': { $ref: '#/components/responses/applications' }
        '503': { $ref: '#/components/responses/copying' }
  /eureka/status:
    get:
      summary: Describe the server, in Eureka's form
      responses:
        '200': { description: The status., content: { application/json: {}, application/xml: {} } }
  /eureka/peerreplication/batch:
    post:
      summary: Take a Eureka peer's writes
      requestBody:
        required: true
        content:
          application/json:
            schema: { type: object, required: [replicationList], properties: { replicationList: { type: array } } }
            example: { replicationList: [] }
      responses:
        '200':
          description: A status for each item, in order.
          content:
            application/json:
              schema: { type: object, required: [responseList], properties: { responseList: { type: array } } }
        '400': { $ref: '#/components/responses/invalid' }
  /api/v1/replication:
    post:
      summary: Exchange records with another Rollcall node; not for clients
      requestBody: { required: true, content: { application/json: { example: {} } } }
      responses:
        '200': { description: This node's answer., content: { application/json: {} } }
        '400': { $ref: '#/components/responses/invalid' }
  /api/v1/watch:
    get:
      summary: Follow a snapshot, and then every change
      parameters:
        - { name: app, in: query, description: Only these., schema: { type: array, items: { type: string } } }
        - { name: Last-Event-ID, in: header, description: Resumes after this event., schema: { type: string } }
      responses:
        '200': { description: The events `snapshot` and `change`., content: { text/event-stream: {} } }
        '503': { description: 'There are too many watchers, or the node is still copying the registry.' }
  /api/v1/status:
    get:
      summary: Describe this node and its links to others
      responses:
        '200':
          description: The status.
          content:
            application/json:
              schema:
                type: object
                required: [nodeId, nowMs, uptimeMs, isCopying, instances, watchers, selfPreservation, links, grant]
                properties:
                  nodeId: { type: string }
                  nowMs: { type: number }
                  uptimeMs: { type: integer }
                  isCopying: { type: boolean }
                  recoveryRemainingMs:
                    { type: integer, description: Present while lists may lack instances after a restart. }
                  instances: { type: object, description: Counts by status., additionalProperties: { type: integer } }
                  watchers: { type: integer }
                  selfPreservation:
                    type: object
                    required: [enabled, holding, silentInstances, renewalThreshold, renewalsLastMinute]
                  links: { type: array, items: { type: object, required: [kind, address, state, queued, lagMs] } }
                  grant: { type: object, description: What the caller's credentials allow., required: [role] }
  /api/v1/history:
    get:
      summary: Read ten minutes of renewal rates, and the latest changes
      responses:
        '200':
          description: Rates oldest first, and events newest first.
          content:
            application/json:
              schema:
                type: object
                required: [renewals, events]
                properties:
                  renewals: { type: array, items: { type: object, required: [atMs, actual, expected, threshold] } }
                  events: { type: array, items: { type: object, required: [atMs, type, app, id, status] } }
  /api/v1/drains/{app}/{id}:
    parameters: [$ref: '#/components/parameters/app', $ref: '#/components/parameters/id']
    put:
      summary: Give a drain of one instance
      parameters:
        - { name: isConfirmed, in: query, description: Needed after a 409., schema: { type: boolean }, example: true }
      responses:
        '200': { description: Drained. }
        '404': { $ref: '#/components/responses/unknown' }
        '409': { description: It would leave the app with no working instance. }
    delete:
      summary: Lift it, and remove any status override
      responses:
        '200': { description: Undrained. }
        '404': { $ref: '#/components/responses/unknown' }
  /api/v1/orders:
    get:
      summary: List the orders in force
      responses:
        '200':
          description: Oldest first.
          content: { application/json: { schema: { type: object, required: [orders] } } }
    post:
      summary: Give an order
      description: >-
        It needs the right to write the app, or admin credentials if it names none. It replaces the app's split or
        release, or the drain that names the same. A release lapses unless it is given again within 15 s, and at 100 it
        becomes a split.
      requestBody:
        content:
          application/json:
            schema: { $ref: '#/components/schemas/order' }
            example: { kind: split, app: orders, shares: [{ version: 2.0.0, percent: 5 }], why: A canary }
      responses:
        '200': { $ref: '#/components/responses/receipt' }
        '400': { description: The text names the field. }
        '404': { $ref: '#/components/responses/unknown' }
        '409':
          description: >-
            With the header `X-Rollcall-Confirm`, it would strand an app or wake a version that is held back, and needs
            `isConfirmed`. Without, another release is under way, or this one was ended.
  /api/v1/orders/lift:
    post:
      summary: Lift an order
      requestBody:
        content:
          application/json:
            schema: { $ref: '#/components/schemas/order' }
            example: { kind: drain, zone: eu-1 }
      responses:
        '200': { $ref: '#/components/responses/receipt' }
  /api/v1/overview:
    get:
      summary: Read what is wrong, each service's traffic, and who calls whom
      description: >-
        A lack of problems means that all is well only if `isSettled` is true. The type `Overview` of
        `rollcall/registry` describes every field.
      responses:
        '200':
          description: The last 10 s. A figure that is not known is absent.
          content:
            application/json:
              schema:
                type: object
                required: [nowMs, isSettled, blindSpots, problems, services, edges, routes, troubles, orders]
        '503': { description: The node is still copying the registry. }
  /api/v1/timeline:
    get:
      summary: Read the problems and changes of the last day
      description: The type `Timeline` of `rollcall/registry` describes every field.
      parameters:
        - {
            name: app,
            in: query,
            description: 'Only what concerns it, and its figures by the minute.',
            schema: { type: string },
          }
        - { name: since, in: query, description: In epoch milliseconds., schema: { type: integer } }
        - { name: limit, in: query, schema: { type: integer, default: 500, maximum: 5000 } }
      responses:
        '200':
          description: Entries newest first, and minutes oldest first.
          content:
            application/json:
              schema: { type: object, required: [nowMs, entries, omitted] }
  /api/v1/reports/{app}/{id}:
    parameters: [$ref: '#/components/parameters/app', $ref: '#/components/parameters/id']
    put:
      summary: Report an instance's last 10 s
      description: >-
        It needs the right to write that app, and renews no lease. The header `X-Rollcall-Reports`, which a registry that takes
        reports sends to an instance with the metadata `rollcall.reports`, has the milliseconds to leave between two.
      requestBody:
        content:
          application/json:
            schema: { type: object, required: [traffic] }
            example:
              traffic: [{ type: RollcallServed, name: '', perSecond: 5, outcomes: [[2xx, 49], [5xx, 1]] }]
              circuits: []
      responses:
        '204': { description: Taken. }
        '404': { $ref: '#/components/responses/unknown' }
        '413': { description: It is larger than 1 MB. }
        '503': { description: There is no room for more reports. }
  /api/v1/reports:
    post:
      summary: Pass reports on from another Rollcall node
      description: It needs peer or admin credentials, and is not for clients.
      requestBody:
        content:
          application/json:
            schema: { type: object, required: [node, reports] }
            example: { node: other, reports: [] }
      responses:
        '200': { description: Taken. }
  /api/v1/circuits:
    get:
      summary: Follow each command's figures, summed over the fleet
      responses:
        '200': { description: An endless stream., content: { text/event-stream: {} } }
        '503': { description: 'There are too many viewers, or the node is still copying the registry.' }
  /turbine.stream:
    get:
      summary: Follow the same sums in Turbine's format
      responses:
        '200': { description: An endless stream., content: { text/event-stream: {} } }
        '503': { description: 'There are too many viewers, or the node is still copying the registry.' }

components:
  securitySchemes:
    basic: { type: http, scheme: basic, description: 'The admin user, or the user `token` with a token.' }
    bearer: { type: http, scheme: bearer }
  parameters:
    app: { name: app, in: path, required: true, description: In any case., schema: { type: string }, example: orders }
    id: { name: id, in: path, required: true, schema: { type: string }, example: orders-1 }
    vip: { name: vip, in: path, required: true, description: Case matters., schema: { type: string }, example: orders }
    regions: { name: regions, in: query, description: 'Remote regions, with commas between.', schema: { type: string } }
    lastDirtyTimestamp:
      {
        name: lastDirtyTimestamp,
        in: query,
        description: The version of the caller's record.,
        schema: { type: integer },
      }
  responses:
    receipt:
      description: The `order`, unless there was none to lift, and `notes` on what it does not do.
      content: { application/json: { schema: { type: object, required: [notes] } } }
    unknown: { description: 'There is none, and no body.' }
    invalid: { description: A field or parameter is wrong., content: { text/plain: {} } }
    mirrored: { description: 'The instance is mirrored from another system, and takes no writes.' }
    copying: { description: The node is still copying the registry. Ask another., content: { text/plain: {} } }
    instance:
      description: The instance.
      content:
        application/json: { schema: { $ref: '#/components/schemas/InstanceDocument' } }
        application/xml: {}
    applications:
      description: 'Instances in any status, by app.'
      content:
        application/json:
          schema:
            type: object
            required: [applications]
            properties:
              applications:
                type: object
                required: [versions__delta, apps__hashcode, application]
                properties:
                  versions__delta: { type: string }
                  apps__hashcode: { type: string, examples: [DOWN_1_UP_2_] }
                  application: { type: array, items: { $ref: '#/components/schemas/Application' } }
        application/xml: {}
  schemas:
    order:
      type: object
      required: [kind]
      properties:
        kind: { enum: [drain, split, release] }
        app: { type: string, description: Only a drain of a zone may leave it out. }
        id: { type: string, description: Of a drain. }
        zone: { type: string, description: Of a drain. }
        version: { type: string, description: Of a drain or a release. }
        shares:
          { type: array, maxItems: 50, items: { type: object, required: [version, percent] }, description: Of a split. }
        percent: { type: number, description: Of a release. }
        run: { type: string, description: Tells one release from another. }
        why: { type: string, maxLength: 1000 }
        isConfirmed: { type: boolean }
    Status: { enum: [UP, DOWN, STARTING, OUT_OF_SERVICE, UNKNOWN] }
    Metadata: { type: object, additionalProperties: { type: string } }
    Port:
      description: A registration may give a plain number.
      oneOf:
        - type: integer
        - { type: object, properties: { $: { type: integer }, '@enabled': { type: [string, boolean] } } }
    Application:
      type: object
      required: [name, instance]
      properties:
        name: { type: string }
        instance: { type: array, items: { $ref: '#/components/schemas/Instance' } }
    InstanceDocument:
      type: object
      required: [instance]
      properties: { instance: { $ref: '#/components/schemas/Instance' } }
    Instance:
      type: object
      required: [app, hostName, ipAddr]
      properties:
        instanceId: { type: string }
        app: { type: string }
        hostName: { type: string }
        ipAddr: { type: string }
        status: { $ref: '#/components/schemas/Status' }
        overriddenStatus: { $ref: '#/components/schemas/Status' }
        port: { $ref: '#/components/schemas/Port' }
        securePort: { $ref: '#/components/schemas/Port' }
        vipAddress: { type: string }
        secureVipAddress: { type: string }
        homePageUrl: { type: string }
        statusPageUrl: { type: string }
        healthCheckUrl: { type: string }
        metadata: { $ref: '#/components/schemas/Metadata' }
        dataCenterInfo: { type: object }
        leaseInfo:
          type: object
          properties:
            renewalIntervalInSecs: { type: integer, default: 30 }
            durationInSecs: { type: integer, default: 90 }
            registrationTimestamp: { type: integer }
            lastRenewalTimestamp: { type: integer }
        lastUpdatedTimestamp: { type: [string, integer] }
        lastDirtyTimestamp: { type: [string, integer] }
        actionType: { enum: [ADDED, MODIFIED, DELETED] }
