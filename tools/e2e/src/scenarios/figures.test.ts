import { defer } from '@rollcall/testing/cleanup';
import { finished, node, programFile, runGateway, runRegistry } from '@rollcall/testing/processes';
import { call } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';

const SERVICES = 200;

it('counts the calls to 200 services behind a gateway, and finds the one that fails', async () => {
  const { url } = await runRegistry();
  node([programFile('many-services.mjs'), url, String(SERVICES)]);
  const gateway = await runGateway(url);
  await eventually(async () => expect((await call(`${gateway.url}/s${SERVICES - 1}/x`)).status).toBe(500), 60_000);

  // A service gets from one to three calls. All of them lie within one window, so the counts are exact.
  const sent = Array.from({ length: SERVICES }, (_, index) => 1 + (index % 3));
  const read = async () => (await call(`${url}/api/v1/overview`)).json;
  await eventually(async () => expect((await read()).problems).toHaveLength(1));
  await eventually(async () => expect(await read()).toMatchObject({ isSettled: true, arriving: { calls: 0 } }), 30_000);
  await Promise.all(
    sent.flatMap((calls, index) => Array.from({ length: calls }, () => call(`${gateway.url}/s${index}/x`))),
  );
  await eventually(async () => {
    const { services, edges, arriving } = await read();
    const callsOf = (found: { traffic: { calls: number } }) => found.traffic.calls;
    expect(sent.map((_, index) => callsOf(services.find(({ name }) => name === `S${index}`)))).toEqual(sent);
    expect(sent.map((_, index) => callsOf(edges.find(({ to }) => to === `S${index}`)))).toEqual(sent);
    expect(arriving.calls).toBe(sent.reduce((sum, calls) => sum + calls));
  });

  const timer = setInterval(() => call(`${gateway.url}/s${SERVICES - 1}/x`).catch(() => undefined), 200);
  defer(() => clearInterval(timer));
  const [status, history] = await Promise.all([
    finished('status', '--registry', url),
    finished('history', `s${SERVICES - 1}`, '--registry', url),
  ]);
  expect([status.code, status.stdout]).toEqual([
    6,
    expect.stringMatching(/- S199 answer(s|ed) 100% of its calls with 5xx/),
  ]);
  expect(history.stdout).toMatch(/^\d{4}-\d\d-\d\d [\d:]{8} {2}problem +S199 answer(s|ed) 100% of its calls with 5xx/m);
}, 150_000);
