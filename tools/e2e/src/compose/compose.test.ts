import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { call, defer, eventually, ROOT } from '@rollcall/testing';

const GATEWAY = 'http://127.0.0.1:8080';
const MINUTES = 60_000;

async function docker(...args: string[]): Promise<string> {
  return (await promisify(execFile)('docker', args, { cwd: ROOT, maxBuffer: 2 ** 26 })).stdout.trim();
}

// A project of its own, so that tearing down leaves a user's cluster alone.
const compose = (...args: string[]) => docker('compose', '--project-name', 'rollcall-test', ...args);
const containers = async (...services: string[]) => (await compose('ps', '-q', ...services)).split('\n');

/** Calls both routes, and expects every call to succeed and this many providers to share them. */
async function expectProviders(count: number) {
  const direct = new Set<string>();
  const indirect = new Set<string>();
  for (let turn = 0; turn < 20; turn++) {
    const payment = await call(`${GATEWAY}/provider/payments/42`);
    const order = await call(`${GATEWAY}/consumer/orders/42`);
    expect([payment.json, order.json]).toMatchObject([{ id: 42 }, { payment: { id: 42 } }]);
    direct.add(payment.json.instance);
    indirect.add(order.json.payment.instance);
  }
  expect([direct.size, indirect.size]).toEqual([count, count]);
}

it(
  'runs the cluster, survives a stopped provider and scales',
  async () => {
    defer(() => compose('down', '--volumes', '--remove-orphans'));
    await compose('up', '--detach', '--build');
    await eventually(async () => {
      const health = await docker('inspect', '--format', '{{.State.Health.Status}}', ...(await containers()));
      expect(health.split('\n')).toEqual(Array(5).fill('healthy'));
    }, 2 * MINUTES);
    await eventually(() => expectProviders(2));
    expect((await call('http://127.0.0.1:8761/eureka/apps')).text).toContain('UP_3_');

    const [first, second] = await containers('provider');
    expect(await docker('exec', first, 'id', '-u')).not.toBe('0');
    expect((await docker('exec', first, 'ls', 'node_modules')).split('\n')).not.toContain('typescript');
    expect(await docker('port', (await containers('gateway'))[0])).toBe('8080/tcp -> 127.0.0.1:8080');

    await docker('stop', second);
    expect(await docker('inspect', '--format', '{{.State.ExitCode}}', second)).toBe('0');
    await expectProviders(1);

    await compose('up', '--detach', '--scale', 'provider=4');
    await eventually(() => expectProviders(4), MINUTES);
  },
  15 * MINUTES,
);
