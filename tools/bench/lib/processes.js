import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { get as getSecurely } from 'node:https';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
export const SCRATCH = mkdtempSync(join(tmpdir(), 'rollcall-bench-'));
/** Linux counts a process's CPU time in hundredths of a second. */
const TICK_MS = 10;

const running = new Set();
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
  rmSync(SCRATCH, { recursive: true, force: true });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

/** The one core that generator, server and upstream share for CPU figures. */
const CORE = /Cpus_allowed_list:.*?(\d+)\n/.exec(readFileSync('/proc/self/status', 'utf8'))[1];

export function launch(command, { pinned = true, stdio = ['ignore', 'pipe', 'pipe'] } = {}) {
  const [program, ...args] = (pinned ? ['taskset', '-c', CORE, ...command] : command).map(String);
  // A registry keeps its state as it does by default, and finds none of an earlier one's.
  const env = { ...process.env, NODE_ENV: 'production', XDG_STATE_HOME: mkdtempSync(join(SCRATCH, 'state-')) };
  const child = spawn(program, args, { cwd: SCRATCH, stdio, env });
  running.add(child);
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (chunk) => (output = (output + chunk).slice(-8_000)));
  const exited = once(child, 'close').finally(() => running.delete(child));
  const proc = (file) => readFileSync(`/proc/${child.pid}/${file}`, 'utf8');
  const statusMb = (field) => Number(new RegExp(`${field}:\\s*(\\d+)`).exec(proc('status'))[1]) / 1024;
  return {
    child,
    exited,
    output: () => output,
    /** Children count once they have ended. */
    cpuMs: ({ withChildren = false } = {}) => {
      const fields = proc('stat')
        .replace(/^.*\) /, '')
        .split(' ');
      return fields.slice(11, withChildren ? 15 : 13).reduce((sum, ticks) => sum + Number(ticks), 0) * TICK_MS;
    },
    residentMb: () => statusMb('VmRSS'),
    /** The most that it has held since the last call. */
    peakMb: () => {
      const peakMb = statusMb('VmHWM');
      writeFileSync(`/proc/${child.pid}/clear_refs`, '5');
      return peakMb;
    },
    stop: (signal = 'SIGKILL') => (child.kill(signal), exited),
  };
}

/** Runs a program to its end, and gives the JSON of its last line. */
export async function resultOf(command, options) {
  const program = launch(command, options);
  const [code] = await program.exited;
  if (code !== 0) throw new Error(`${command.join(' ')} failed:\n${program.output()}`);
  return JSON.parse(program.output().trim().split('\n').at(-1));
}

export async function stopAll() {
  await Promise.all([...running].map((child) => (child.kill('SIGKILL'), once(child, 'close'))));
}

export async function until(isDone, what, timeoutMs = 120_000, pauseMs = 5) {
  const giveUpAtMs = performance.now() + timeoutMs;
  while (!(await isDone())) {
    if (performance.now() > giveUpAtMs) throw new Error(`Gave up waiting for ${what}.`);
    await delay(pauseMs);
  }
}

let lastPort = 21_000 + (process.pid % 100) * 100;

/** Below the range that the system hands out, so that no outgoing connection takes it meanwhile. */
export async function freePort() {
  for (;;) {
    const server = createServer().listen(++lastPort, '127.0.0.1');
    const port = await once(server, 'listening').then(
      () => server.address().port,
      () => undefined,
    );
    await new Promise((resolve) => server.close(resolve));
    if (port) return port;
  }
}

/** Starts a server on a free port, and waits until a path answers 200. `tls` is the certificate that it will show. */
export async function serve(commandFor, readyPath, { port: given, tls, ...options } = {}) {
  const port = given ?? (await freePort());
  const url = `${tls ? 'https' : 'http'}://127.0.0.1:${port}`;
  const command = await commandFor(port, url);
  const launchedAtMs = performance.now();
  const program = launch(command, options);
  const isReady = async () => {
    if (program.child.exitCode !== null) throw new Error(`${command.join(' ')} ended:\n${program.output()}`);
    const asking = (tls ? getSecurely : get)(url + readyPath, { agent: false, ca: tls && readFileSync(tls.cert) });
    const [reply] = await once(asking, 'response').catch(() => []);
    return reply?.resume().statusCode === 200;
  };
  await until(isReady, url);
  return { ...program, port, url, startMs: performance.now() - launchedAtMs };
}

/** The same for a Node.js server. `preload` is a program that is loaded ahead of it, and that `ask` can question. */
export function serveWith(preload, commandFor, readyPath, options) {
  const watched = async (port) => {
    const [node, ...args] = await commandFor(port);
    return [node, '--import', join(ROOT, `tools/bench/programs/${preload}.js`), ...args];
  };
  return serve(watched, readyPath, { ...options, stdio: ['ignore', 'pipe', 'pipe', 'ipc'] });
}

export async function ask({ child }, message) {
  child.send(message);
  return (await once(child, 'message', { signal: AbortSignal.timeout(30_000) }))[0];
}

export function scratchFile(name, content) {
  writeFileSync(join(SCRATCH, name), content);
  return join(SCRATCH, name);
}
