import { generateKeyPairSync } from 'node:crypto';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { javaSourcesBeside } from '@rollcall/settings/java';
import { folderWith } from '@rollcall/testing/files';
import { followGuide } from '@rollcall/testing/guide-app';
import { Program, ROOT, runGatewayOn } from '@rollcall/testing/processes';
import { NAVIGATION, runProvider, signInSettings, Visitor } from '@rollcall/testing/sign-in';
import { call, echo, freePort, serve } from '@rollcall/testing/sockets';
import { SignJWT } from 'jose';
import { runSecureGateway, TRAINS } from './peers/java';

const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const KEYS = JSON.stringify({ keys: [{ ...publicKey.export({ format: 'jwk' }), kid: 'k' }] });
/** Without the second, Spring sends even a script to sign in. */
const SCRIPT = { accept: 'application/json', 'x-requested-with': 'XMLHttpRequest' };
const REQUESTS = [
  'GET /public/a',
  'POST /public/a',
  'GET /PUBLIC/a',
  'GET /a',
  'GET /admin',
  'GET /admin/',
  'DELETE /admin/a/b',
  'GET /%61dmin/a',
  'GET /administrator',
  'GET /shops/1/keys',
  'GET /shops/1/2/keys',
  'GET /orders/1',
  'POST /orders/1',
  'GET /closed',
];
const CLAIMS = [
  {},
  { exp: 1 },
  { realm_access: { roles: ['owner'] } },
  { realm_access: { roles: ['ADMIN'] }, scope: 'admin' },
  { scope: 'a orders.write' },
  { scp: ['orders.write'] },
];

it.each(TRAINS)(
  'gives the statuses of Spring Security in %s, with the rules that check reads from its Java',
  async (train) => {
    const upstream = await serve((request, response) =>
      request.url === '/keys'
        ? response.setHeader('content-type', 'application/json').end(KEYS)
        : echo(request, response),
    );
    const [providerPort, javaPort] = [await freePort(), await freePort()];
    const yaml = `${signInSettings(`http://127.0.0.1:${providerPort}`)}eureka.client.enabled: false
spring.security.oauth2.resourceserver.jwt.jwk-set-uri: ${upstream.url}/keys
spring.cloud.gateway.server.webflux.routes: [{ id: all, uri: '${upstream.url}', predicates: [Path=/**], filters: [TokenRelay=] }]
rollcall.gateway.roles-claim: realm_access.roles
`;
    const { settings } = javaSourcesBeside(join(ROOT, 'tools/interop/java/secure-gateway/application.yml')).parts.find(
      ({ hasRoleRules }) => hasRoleRules,
    );
    const ours = await runGatewayOn(yaml + settings.join('\n'));
    // Spring Security 6 uses no PKCE for a client that has a secret.
    await runProvider(providerPort, [ours.url, `http://127.0.0.1:${javaPort}`], { isOpaque: true, needsPkce: false });
    const java = await runSecureGateway(train, ours.file, javaPort);

    const outcomesAt = async (url: string) => {
      const outcomes: string[] = [];
      const sendAll = async (who: string, visitor: Visitor | undefined, headers = {}) => {
        for (const line of REQUESTS) {
          const [method, path] = line.split(' ');
          const reply = await (visitor ?? new Visitor()).call(url + path, {
            method,
            headers: { ...SCRIPT, ...headers },
          });
          outcomes.push(`${who}: ${line} ${reply.status}${reply.json?.headers?.authorization ? ' with a token' : ''}`);
        }
      };
      await sendAll('nobody', undefined);
      for (const claims of CLAIMS) {
        const token = await new SignJWT({ sub: 'ann', ...claims })
          .setProtectedHeader({ alg: 'RS256', kid: 'k' })
          .sign(privateKey);
        await sendAll(JSON.stringify(claims), undefined, { authorization: `Bearer ${token}` });
      }
      const away = await call(`${url}/a`, { headers: NAVIGATION });
      outcomes.push(`a browser: ${away.status} ${new URL(away.headers.location, url).pathname}`);
      for (const user of ['ann', 'boss']) {
        const visitor = new Visitor();
        const page = await visitor.navigate(`${url}/admin/page`, user);
        outcomes.push(`${user} returns to ${new URL(page.url).pathname} ${page.status}`);
        await sendAll(user, visitor);
        outcomes.push(
          `${user} signs out: ${(await visitor.call(`${url}/logout`, { method: 'POST', headers: NAVIGATION })).status}`,
        );
        await sendAll(`${user}, signed out`, visitor);
      }
      return outcomes;
    };
    const expected = await outcomesAt(java.url);
    expect(expected).toEqual(
      expect.arrayContaining(['ann: GET /admin 403', 'boss: GET /admin 200 with a token', 'nobody: GET /a 401']),
    );
    expect(await outcomesAt(ours.url)).toEqual(expected);
  },
  180_000,
);

it("runs the guide's app in Chromium against Keycloak, with refresh tokens that work once", async () => {
  const [port, keycloakPort] = [await freePort(), await freePort()];
  const userOf = (username: string, role: string) => ({
    ...{
      username,
      enabled: true,
      email: `${username}@shop.test`,
      firstName: username,
      lastName: username,
      realmRoles: [role],
    },
    credentials: [{ type: 'password', value: 'password' }],
  });
  const realm = {
    ...{ realm: 'shop', enabled: true, accessTokenLifespan: 4, revokeRefreshToken: true },
    roles: { realm: [{ name: 'admin' }, { name: 'user' }] },
    users: [userOf('ann', 'user'), userOf('boss', 'admin')],
    clients: [
      { clientId: 'shop', secret: 'shop-secret', redirectUris: [`http://127.0.0.1:${port}/login/oauth2/code/company`] },
    ],
  };
  // It keeps its data in its own folder, so each run has one that is new.
  const installed = join(ROOT, 'tools/interop/runtimes/target/keycloak');
  const home = folderWith({ 'data/import/shop.json': JSON.stringify(realm) });
  cpSync(installed, home, { recursive: true });
  const flags = ['--import-realm', '--http-host=127.0.0.1', `--http-port=${keycloakPort}`];
  const keycloak = new Program(join(home, 'bin/kc.sh'), ['start-dev', ...flags], {
    env: { JAVA_OPTS_APPEND: '-XX:TieredStopAtLevel=1' },
  });
  await keycloak.until(() => expect(keycloak.stdout).toContain('Listening on'), 200_000);
  await followGuide(`http://127.0.0.1:${keycloakPort}/realms/shop`, port, 4);
}, 300_000);
