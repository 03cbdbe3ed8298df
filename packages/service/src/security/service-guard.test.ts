import { once } from 'node:events';
import { createServer } from 'node:http';
import { createFetch, createHttpClient, get, loadBalance } from '@rollcall/http-client';
import { settingsOf } from '@rollcall/settings/testing/settings';
import { defer } from '@rollcall/testing/cleanup';
import { fixedDiscovery, instanceAt, recordingLogger } from '@rollcall/testing/fixtures';
import { call, echo, serve } from '@rollcall/testing/sockets';
import axios from 'axios';
import express from 'express';
import { SignJWT } from 'jose';
import { WebSocket, WebSocketServer } from 'ws';
import { currentUser, serviceOptionsFrom, startService } from '..';

const SECRET = 's'.repeat(32);
const YAML = `rollcall.service:
  jwt.secret: ${SECRET}
  roles-claim: groups
  access: [{ paths: [/open], allow: anyone }, { paths: [/admin/**], roles: [admin] }]`;
const bearing = async (claims = {}) => ({
  authorization: `Bearer ${await new SignJWT({ sub: 'ann', ...claims }).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(SECRET))}`,
});

async function start(app, yaml = YAML) {
  const logger = recordingLogger();
  const own = { name: 'orders', port: 0, app, logger, drainQuietMs: 0, handleSignals: false };
  const service = await startService(serviceOptionsFrom(settingsOf(`eureka.client.enabled: false\n${yaml}`), own));
  defer(() => service.stop());
  return Object.assign(service, { lines: logger.lines });
}

const telling = () =>
  express()
    .use(express.text())
    .use((request, response) => response.json([request.user?.name, currentUser()?.roles, request.body]));

it.each([
  ['an app', telling],
  ['a server', () => createServer(telling())],
])('guards %s, and gives its handler the user', async (_what, appOf) => {
  const { url, lines } = await start(appOf());
  const [user, admin] = [await bearing(), await bearing({ groups: ['admin'] })];
  const cases = [
    ['/open', {}],
    ['/actuator/health', {}],
    ['/a', { 'x-user': 'ann' }],
    ['/actuator/own', {}],
    ['/ADMIN/a', user],
    ['/open/../admin', user],
    ['/admin', admin],
  ];
  expect(await Promise.all(cases.map(async ([path, headers]) => (await call(url + path, { headers })).status))).toEqual(
    [200, 200, 401, 401, 403, 400, 200],
  );
  expect((await call(url, { path: 'http://orders/admin', headers: user })).status).toBe(400);
  const posted = await call(`${url}/admin`, {
    method: 'POST',
    body: 'text',
    headers: { ...admin, 'content-type': 'text/plain' },
  });
  expect(posted.json).toEqual(['ann', ['admin'], 'text']);
  expect(lines.map(({ fields }) => fields.reason)).toContain(
    'access rule 2 needs the role admin, and the caller has none',
  );
});

it('guards WebSockets, and listeners that are put in front of its own', async () => {
  const { url, server } = await start(telling());
  new WebSocketServer({ server }).on('connection', (socket, { user }) => socket.send(user.name));
  server.removeAllListeners('request').on('request', echo);
  const dial = (path: string, headers = {}) => new WebSocket(url.replace('http', 'ws') + path, { headers });
  await expect(once(dial('/a'), 'open')).rejects.toThrow('401');
  await expect(once(dial('/admin', await bearing()), 'open')).rejects.toThrow('403');
  const socket = dial('/a', await bearing());
  expect([String((await once(socket, 'message'))[0]), (await call(`${url}/a`)).status]).toEqual(['ann', 401]);
  socket.terminate();
});

it("passes the caller's token to the named services alone, from every kind of client", async () => {
  const { port } = await serve(echo);
  const discovery = fixedDiscovery(instanceAt('payments', port), instanceAt('ads', port));
  const relayTokenTo = ['PAYMENTS'];
  const seenBy = async (service: string) =>
    [
      await createHttpClient({ service, discovery, relayTokenTo, endpoints: { find: get('/') } }).find(),
      await (await createFetch({ discovery, relayTokenTo })(`http://${service}/`)).json(),
      (await loadBalance(axios.create(), discovery, { relayTokenTo }).get(`http://${service}/`)).data,
    ].map(({ headers }) => headers.authorization ?? 'none');
  const { url } = await start(
    express().use(async (_request, response) => response.json([await seenBy('payments'), await seenBy('ads')])),
  );
  const headers = await bearing();
  expect((await call(`${url}/a`, { headers })).json).toEqual([
    Array(3).fill(headers.authorization),
    Array(3).fill('none'),
  ]);
  expect((await call(`${url}/open`, { headers: { authorization: 'Basic YTpi' } })).json.flat()).toEqual(
    Array(6).fill('none'),
  );
});

it.each([
  ['rollcall.service.access: [{ paths: [/**], roles: [a] }]', 'JWT needs'],
  [`rollcall.service.jwt.key: ${SECRET}`, 'JWT needs'],
  ['spring.security.oauth2.resourceserver.jwt.issuer-uri: ""', 'JWT needs'],
  [YAML.replace('access:', 'acess:'), 'did you mean rollcall.service.access?'],
  [YAML.replace('jwt.secret', 'jwt.audience: shop\n  jwt.secret'), 'did you mean rollcall.service.jwt.audiences?'],
])('does not start open with %j', async (yaml, message) => {
  await expect(start(telling(), yaml)).rejects.toThrow(message);
});
