import { createServer } from 'node:http';
import { createHttpClient, get } from '@rollcall/http-client';
import { defer } from '@rollcall/testing/cleanup';
import { recordingLogger } from '@rollcall/testing/fixtures';
import { call, freePort, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import axios from 'axios';
import express from 'express';
import { startService } from '../service';

async function started(makeApp) {
  const inner = await serve((_request, response) => response.writeHead(401).end('Sign in'));
  const clientOf = (url: string) => createHttpClient({ url, endpoints: { find: get('/secrets') } });
  const calls = {
    refused: () => clientOf(inner.url).find(),
    unreachable: async () => clientOf(`http://127.0.0.1:${await freePort()}`).find(),
    axios: () => axios.get(inner.url, { proxy: false, headers: { authorization: 'Bearer hunter2' } }),
  };
  const logger = recordingLogger();
  const options = { name: 'orders', port: 0, instance: false as const, drainQuietMs: 0, handleSignals: false, logger };
  const service = await startService({ ...options, app: makeApp(calls) });
  defer(() => service.stop());
  return { url: service.url!, logger, inner };
}

const careless = (calls) => express().get('/:kind', ({ params }) => calls[params.kind]());

describe.each([
  ['an express app', careless],
  ['a server with an express app', (calls) => createServer(careless(calls))],
  ['a bare listener', (calls) => async (request) => calls[request.url.slice(1).split('?')[0]]()],
])('%s', (_name, makeApp) => {
  it.each(['refused', 'unreachable', 'axios'])('answers a plain 502 for an uncaught %s call', async (kind) => {
    const { url, logger } = await started(makeApp);
    expect(await call(`${url}/${kind}?token=hunter2`)).toMatchObject({ status: 502, text: 'Bad Gateway' });
    const [{ fields }] = logger.lines.filter(({ level }) => level === 'error');
    expect(fields).toMatchObject({ method: 'GET', path: `/${kind}` });
    expect(fields.err.status).toBe(kind === 'unreachable' ? undefined : 401);
    expect(JSON.stringify(fields)).not.toContain('hunter2');
  });
});

it("leaves the error to the app's own handler, whenever that was added", async () => {
  let app;
  const { url } = await started((calls) => (app = careless(calls)));
  app.use((error, _request, response, next) =>
    error.status ? response.status(418).json({ inner: error.status }) : next(error),
  );
  expect(await call(`${url}/refused`)).toMatchObject({ status: 418, json: { inner: 401 } });
});

it('keeps the status of any other error, and the 404 of express', async () => {
  const forbidden = Object.assign(new Error('Not yours'), { status: 403 });
  const { url, logger } = await started(() => express().get('/mine', () => Promise.reject(forbidden)));
  expect([(await call(`${url}/mine`)).status, (await call(`${url}/none`)).status]).toEqual([403, 404]);
  await eventually(() => expect(logger.said('error')).toEqual(['A request failed']));
});

it('cuts a reply that had begun, so that it is not taken for a whole one', async () => {
  const { url } = await started((calls) =>
    express().get('/', (_request, response) => response.write('half') && calls.refused()),
  );
  await expect(call(url)).rejects.toThrow();
});
