import { Resolver } from 'node:dns/promises';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { certificate, folderWith } from '@rollcall/testing/files';
import { eurekaAt, instance, instanceAt } from '@rollcall/testing/fixtures';
import { rollcall, runRegistry } from '@rollcall/testing/processes';
import { call, freePort, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';

const configured = (text: string, files = {}) => [
  '--config',
  join(folderWith({ 'application.yml': text, ...files }), 'application.yml'),
];

it("takes a Spring team's single-node file as it is, without a warning", async () => {
  const port = await freePort();
  const registry = rollcall(
    [
      'registry',
      ...configured(`
server.port: \${PORT:8761}
spring:
  application.name: discovery
  datasource.url: \${NOT_SET}
eureka:
  instance.hostname: localhost
  client:
    registerWithEureka: false
    fetchRegistry: false
    serviceUrl.defaultZone: http://\${eureka.instance.hostname}:\${server.port}/eureka/
  server.enableSelfPreservation: False
`),
    ],
    { env: { PORT: String(port) } },
  );
  const url = await registry.listening('registry');
  expect(url).toBe(`http://127.0.0.1:${port}`);
  expect(registry.warnings).toEqual([]);
  expect((await call(`${url}/api/v1/status`)).json.selfPreservation.enabled).toBe(false);
  expect((await call(`${url}/eureka/status`)).text).toContain('<app>DISCOVERY</app>');
});

it('warns of a misspelt key and of a peer that is down, without its password', async () => {
  const registry = await runRegistry([
    ...configured('eureka:\n  server:\n    enable-self-preservaton: false'),
    '--eureka.client.service-url.defaultZone=http://user:hunter2@127.0.0.1:1/eureka/',
  ]);
  expect(registry.warnings).toEqual([
    expect.stringMatching(/application\.yml:3: .* did you mean eureka\.server\.enable-self-preservation\?$/),
    expect.stringContaining('Replication to http://127.0.0.1:1/eureka/ failed'),
    expect.stringContaining('could not be copied'),
  ]);
  expect(registry.stdout).not.toContain('hunter2');
});

it.each([
  [
    'eureka.server:\n  renewal-percent-threshold: 85',
    /application\.yml:2: eureka\.server\.renewal-percent-threshold is "85"; expected a number from 0 to 1\./,
  ],
  ['spring.security.user.name: ops', /:1: spring\.security\.user\.name needs spring\.security\.user\.password/],
  ['spring.security.user.password: "{bcrypt}hunter2"', /:1: .*plain text/],
  ['rollcall.security.tokens:\n- token: hunter2\n  role: write', /:2: rollcall\.security\.tokens\[0\] needs the app/],
  [
    'rollcall.registry.dns.port: 0\nspring.security.user.password: hunter2',
    /:1: rollcall\.registry\.dns\.port .*set rollcall\.registry\.dns\.without-credentials to true/,
  ],
  ['rollcall.registry.dns: { port: 0, ttl: 1500ms }', /:1: rollcall\.registry\.dns\.ttl must be whole seconds/],
  ['server.ssl.enabled: true', /:1: server\.ssl asks for TLS/],
  ['server.ssl.bundle: web', /:1: server\.ssl\.bundle is not supported/],
  ['server.ssl.key-store: classpath:store.jks', /:1: server\.ssl\.key-store cannot be opened/],
  [
    'server.ssl: { certificate: "classpath:store.jks", certificate-private-key: "classpath:store.jks" }',
    /:1: server\.ssl\.certificate cannot be used/,
  ],
])('refuses to start on %j, in one line', async (text, message) => {
  const registry = rollcall([
    'registry',
    '--port=0',
    ...configured(text, { 'store.jks': Buffer.from('feedfeed00', 'hex') }),
  ]);
  expect(await registry.exited).toBe(1);
  expect(registry.stderr.trim().split('\n')).toEqual([expect.stringMatching(message)]);
  expect(registry.stdout + registry.stderr).not.toContain('hunter2');
});

it('passes over TLS keys when TLS is off, and points out credentials in the wrong place', async () => {
  const registry = await runRegistry(
    configured('server.ssl: { enabled: false, key-store: absent.p12 }\nspring.security.password: x'),
  );
  expect(registry.warnings).toEqual([expect.stringContaining('did you mean spring.security.user.password?')]);
  expect(registry.stdout).toContain('TLS is switched off');
});

it('restores a drain from its state file after a SIGKILL, and answers DNS from it', async () => {
  const path = join(folderWith({}), 'state.json');
  const args = [`--state-file=${path}`, '--dns-port=0'];
  const killed = await runRegistry(args);
  for (const port of [1, 2]) await eurekaAt(killed.url).register(instanceAt('orders', port));
  await eurekaAt(killed.url).send('PUT', 'apps/orders/orders:1/status?value=OUT_OF_SERVICE');
  await eventually(() => expect(readFileSync(path, 'utf8')).toContain('OUT_OF_SERVICE'));
  await killed.stop('SIGKILL');

  const registry = await runRegistry(args);
  await eurekaAt(registry.url).register(instanceAt('orders', 1));
  const resolver = new Resolver();
  resolver.setServers([new URL(await registry.listening('dns')).host]);
  expect(await resolver.resolveSrv('orders.service.rollcall')).toMatchObject([{ port: 2 }]);
});

it('refuses a damaged state file in one line, and leaves it as it is', async () => {
  const damaged = '{"rollcallState":1,"records":[';
  const path = join(folderWith({ 'state.json': damaged }), 'state.json');
  const registry = rollcall(['registry', '--port=0', '--dns-port=0', `--state-file=${path}`]);
  expect(await registry.exited).toBe(1);
  expect(registry.stderr.trim().split('\n')).toEqual([expect.stringContaining(`${path} cannot be used`)]);
  expect(readFileSync(path, 'utf8')).toBe(damaged);
});

it('names a port that is taken', async () => {
  const { port } = await serve(() => undefined);
  const registry = rollcall(['registry', '--port', String(port)]);
  expect(await registry.exited).toBe(1);
  expect(registry.stderr).toContain(`Port ${port} is already in use`);
});

it('guards everything but health, under a context path', async () => {
  const registry = await runRegistry(
    configured(
      'server.servlet.context-path: /discovery/\nspring.security.user: { name: ops, password: "{noop}${SECRET}" }',
    ),
    { env: { SECRET: 'hunter2', ROLLCALL_SECURITY_TOKENS_0_TOKEN: 'scrape', ROLLCALL_SECURITY_TOKENS_0_ROLE: 'read' } },
  );
  const base = `${registry.url}/discovery`;
  const statuses = (options = {}) =>
    Promise.all(
      ['/actuator/health', '/actuator/info', '/actuator/prometheus', '/eureka/apps'].map(
        async (path) => (await call(base + path, options)).status,
      ),
    );
  const headers = { authorization: 'Bearer scrape' };
  expect(await statuses()).toEqual([200, 401, 401, 401]);
  expect(await statuses({ headers })).toEqual([200, 200, 200, 200]);
  expect((await eurekaAt(base, { headers }).register(instance('orders', 'o1'))).status).toBe(403);
  expect((await eurekaAt(base, { auth: 'ops:hunter2' }).register(instance('orders', 'o1'))).status).toBe(204);
  expect((await call(`${base}/actuator/prometheus`, { headers })).text).toContain(
    'rollcall_registry_instances{status="UP"} 1',
  );
  expect(registry.stdout).not.toMatch(/hunter2|scrape/);
});

it.each([
  ['none', 200, 200],
  ['want', 200, 200],
  ['need', 'refused', 'refused'],
])(
  'serves TLS with client-auth %s: %s without a certificate, %s with a stranger',
  async (clientAuth, without, withStranger) => {
    const [server, trusted, stranger] = await Promise.all(['server', 'trusted', 'stranger'].map(certificate));
    const settings = `server.ssl:\n  certificate: classpath:cert.pem\n  certificate-private-key: classpath:key.pem\n  trust-certificate: classpath:ca.pem\n  client-auth: ${clientAuth}`;
    const { url } = await runRegistry(
      configured(settings, { 'cert.pem': server.cert, 'key.pem': server.key, 'ca.pem': trusted.cert }),
    );
    const outcome = (identity = {}) =>
      call(`${url}/eureka/apps`, { ca: server.cert, ...identity }).then(
        ({ status }) => status,
        () => 'refused',
      );
    expect(url).toMatch(/^https:/);
    expect([await outcome(trusted), await outcome(), await outcome(stranger)]).toEqual([200, without, withStranger]);
  },
);

it('evicts nobody for the time that it was suspended', async () => {
  const [suspended, witness] = await Promise.all([runRegistry(), runRegistry()]);
  const record = instance('orders', 'o1', { lease: { renewalIntervalSecs: 1, durationSecs: 3 } });
  const isListed = async (url: string) => (await eurekaAt(url).instancesOf('orders')).length === 1;
  await eurekaAt(suspended.url).register(record);
  suspended.child.kill('SIGSTOP');
  // The same lease runs out at a registry that keeps running, which shows that enough time has passed.
  await eurekaAt(witness.url).register(record);
  await eventually(async () => expect(await isListed(witness.url)).toBe(false));
  suspended.child.kill('SIGCONT');
  const uptime = async () => (await call(`${suspended.url}/api/v1/status`)).json.uptimeMs;
  const resumedAtMs = await uptime();
  await eventually(async () => expect(await uptime()).toBeGreaterThan(resumedAtMs + 1_250));
  expect(await isListed(suspended.url)).toBe(true);
});
