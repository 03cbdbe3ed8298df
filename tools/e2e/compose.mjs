// Brings the Docker Compose cluster up and calls it. It needs only Docker and Node.js, so it uses Node's own runner.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { after, before, test } from 'node:test';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';

const GATEWAY = 'http://127.0.0.1:8080';

async function docker(...args) {
  const options = { cwd: new URL('../..', import.meta.url), maxBuffer: 2 ** 26 };
  return (await promisify(execFile)('docker', args, options)).stdout.trim();
}

// A project of its own, so that tearing down leaves a user's cluster alone.
const compose = (...args) => docker('compose', '--project-name', 'rollcall-test', ...args);
const containers = async (...services) => (await compose('ps', '-q', ...services)).split('\n');

async function retryForTwoMinutes(check) {
  const giveUpAt = Date.now() + 120_000;
  while (
    Date.now() < giveUpAt &&
    !(await check().then(
      () => true,
      () => false,
    ))
  )
    await delay(250);
  await check();
}

async function get(path) {
  const response = await fetch(GATEWAY + path, { signal: AbortSignal.timeout(10_000) });
  assert.equal(response.status, 200);
  return response.json();
}

/** Every call to both routes must succeed, and this many providers must share them. */
async function assertProviders(count) {
  const direct = new Set();
  const indirect = new Set();
  for (let turn = 0; turn < 20; turn++) {
    direct.add((await get('/provider/payments/42')).instance);
    indirect.add((await get('/consumer/orders/42')).payment.instance);
  }
  assert.equal(direct.size, count);
  assert.deepEqual(indirect, direct);
}

before(() => compose('up', '--detach', '--build'));
after(() => compose('down', '--volumes', '--remove-orphans'));

test('every container turns healthy, and calls reach both providers', async () => {
  await retryForTwoMinutes(async () => {
    const health = await docker('inspect', '--format', '{{.State.Health.Status}}', ...(await containers()));
    assert.deepEqual(health.split('\n'), Array(8).fill('healthy'));
    await assertProviders(2);
  });
  assert.equal((await get('/provider/payments/42')).currency, 'CHF');
  for (const port of [8761, 8762]) {
    const listing = await (await fetch(`http://127.0.0.1:${port}/eureka/apps`)).text();
    for (const expected of [/UP_5_/, /zone-a/, /zone-b/]) assert.match(listing, expected);
  }
});

test('the image runs as a plain user, without build tools, published on loopback', async () => {
  const [gateway] = await containers('gateway');
  assert.notEqual(await docker('exec', gateway, 'id', '-u'), '0');
  assert.doesNotMatch(await docker('exec', gateway, 'ls', 'node_modules'), /^(typescript|nx|jest)$/m);
  assert.equal(await docker('port', gateway), '8080/tcp -> 127.0.0.1:8080');
});

test('no call fails while a registry node, a provider and then Redis are stopped under load', async () => {
  const load = { sent: 0, failures: [], endAt: Date.now() + 120_000 };
  const callers = ['/provider/payments/42', '/consumer/orders/42'].map(async (path) => {
    for (; Date.now() < load.endAt; load.sent++) {
      const failure = await get(path).then(({ fallback }) => fallback && 'a fallback', String);
      if (failure && load.failures.length < 20) load.failures.push(failure);
    }
  });
  const moreCalls = (target = load.sent + 300) => retryForTwoMinutes(async () => assert.ok(load.sent > target));
  const [redis] = await containers('redis');
  try {
    await retryForTwoMinutes(async () => assert.match(await docker('exec', redis, 'redis-cli', 'keys', '*'), /:rate:/));
    for (const service of ['registry-1', 'provider-b', 'redis']) {
      await moreCalls();
      const [container] = await containers(service);
      await docker('stop', container);
      assert.equal(await docker('inspect', '--format', '{{.State.ExitCode}}', container), '0');
    }
    await moreCalls();
  } finally {
    load.endAt = 0;
    await Promise.all(callers);
  }
  assert.deepEqual(load.failures, []);
  await assertProviders(1);
});

test('what was stopped comes back, and --scale provider-a=3 brings four into turn', async () => {
  await compose('up', '--detach', '--scale', 'provider-a=3');
  await retryForTwoMinutes(() => assertProviders(4));
});

test('a helper that outlives its parent leaves no zombie, and a server still stops cleanly', async () => {
  const [container] = await containers('config');
  const processes = () => docker('exec', container, 'sh', '-c', 'cat /proc/[0-9]*/stat');
  const orphan = await docker('exec', container, 'sh', '-c', 'tail -f /dev/null >/dev/null 2>&1 & echo $!');
  assert.match(await processes(), new RegExp(`^${orphan} \\(tail\\) \\w 1 `, 'm'));
  await docker('exec', container, 'sh', '-c', `kill ${orphan}`);
  await retryForTwoMinutes(async () => assert.doesNotMatch(await processes(), /\(tail\)/));
  await docker('stop', container);
  assert.equal(await docker('inspect', '--format', '{{.State.ExitCode}}', container), '0');
});

test("a container ends with its program's exit code", async () => {
  const running = docker('run', '--rm', '--network=none', 'rollcall-demo:local', 'node', '--eval', 'process.exit(7)');
  await assert.rejects(running, { code: 7 });
});
