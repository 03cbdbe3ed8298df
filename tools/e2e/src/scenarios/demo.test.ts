import { isRunning, Program, rollcall } from '@rollcall/testing/processes';
import { call, freePort, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';

const ANY_PORTS = ['--port=0', '--admin-port=0', '--registry-port=0'];

async function started(demo: Program) {
  await demo.until(() => expect(demo.stdout).toContain('Ctrl-C'));
  return {
    urls: demo.stdout.match(/(?<=curl )\S+/g)!,
    pids: demo.stdout.match(/(?<=pid )\d+/g)!.map(Number),
    addresses: demo.stdout.match(/http\S+(?= +pid)/g)!,
  };
}

it('answers twenty calls to each route from both providers, and stops all at Ctrl-C', async () => {
  // A shell set up for some other Spring application must not matter.
  const demo = rollcall(['demo', ...ANY_PORTS], { env: { SERVER_PORT: '1', SPRING_SECURITY_USER_PASSWORD: 'x' } });
  const { urls, pids } = await started(demo);
  expect(urls).toEqual([
    expect.stringMatching(/\/provider\/payments\/42$/),
    expect.stringMatching(/\/consumer\/orders\/42$/),
  ]);
  expect(new Set(pids).size).toBe(5);

  const direct = new Set<string>();
  const indirect = new Set<string>();
  for (let turn = 0; turn < 20; turn++) {
    const payment = await call(urls[0]);
    const order = await call(urls[1]);
    expect(payment).toMatchObject({ status: 200, json: { id: 42 } });
    expect(order).toMatchObject({ status: 200, json: { id: 42, payment: { id: 42 } } });
    direct.add(payment.json.instance);
    indirect.add(order.json.payment.instance);
  }
  expect(direct.size).toBe(2);
  expect(indirect).toEqual(direct);

  expect(await demo.stop('SIGINT')).toBe(0);
  expect(pids.filter(isRunning)).toEqual([]);
  expect(demo.stdout.trim()).toMatch(/Ctrl-C stops everything\.$/);
});

it('sends traffic that the registry can map, and leaves nothing listening even when it is killed outright', async () => {
  const demo = rollcall(['demo', '--traffic', ...ANY_PORTS]);
  const { addresses } = await started(demo);
  const busyEdges = async () => {
    const { edges } = (await call(`${addresses[0]}/api/v1/overview`)).json;
    return edges.flatMap(({ from, to, traffic }) => (traffic.outcomes['2xx'] > 20 ? `${from} ${to}` : [])).sort();
  };
  await demo.until(async () =>
    expect(await busyEdges()).toEqual(['CONSUMER PROVIDER', 'GATEWAY CONSUMER', 'GATEWAY PROVIDER']),
  );
  await demo.stop('SIGKILL');
  expect(addresses).toHaveLength(5);
  for (const address of addresses)
    await eventually(() => expect(call(`${address}/actuator/health`)).rejects.toThrow('ECONNREFUSED'));
});

it('says in one sentence that a port is taken, and leaves nothing running', async () => {
  const [{ port }, registryPort] = [await serve(() => undefined), await freePort()];
  const demo = rollcall(['demo', `--admin-port=${port}`, '--port=0', `--registry-port=${registryPort}`]);
  expect(await demo.exited).toBe(1);
  expect(demo.stdout + demo.stderr).toBe(
    `Port ${port} is already in use on 127.0.0.1; stop the program that has it, or choose another with --admin-port.\n`,
  );
  await expect(call(`http://127.0.0.1:${registryPort}/`)).rejects.toThrow('ECONNREFUSED');
});
