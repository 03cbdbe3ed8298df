import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { launch, serve } from '../lib/processes.js';
import { askerOf, nowMs } from './ipc.js';

/** The processes of one trial: instances, a caller and, unless that calls them itself, a proxy between. */
export class Rig {
  instances = [];
  caller;
  /** The process that chooses the instances: the proxy, or else the caller. */
  chooser;
  setAsideAtMs = [];
  #programs = [];
  #contender;

  constructor(contender) {
    this.#contender = contender;
  }

  /** `spareCount` more instances are started, and not listed. */
  async start({ instanceCount = 3, spareCount = 0, withoutRetries, protocol = 'http' }) {
    this.instances = Array.from({ length: instanceCount + spareCount }, (_, index) =>
      this.#fork('instance', index, protocol),
    );
    this.chooser = this.caller = this.#fork('caller');
    const all = await Promise.all(this.instances.map(async ({ ask }) => `127.0.0.1:${await ask('listen')}`));
    const serveProxy = async (command, readyPath) => {
      const proxy = this.#watch(await serve(command, readyPath, { pinned: false }));
      this.chooser = { signal: (signal) => proxy.child.kill(signal) };
      return proxy.url;
    };
    const servers = all.slice(0, instanceCount);
    const { setServers, ...way } = await this.#contender.start({
      servers,
      withoutRetries,
      protocol,
      serve: serveProxy,
    });
    this.listSpares = () => (setServers ?? this.caller.ask.bind(undefined, 'setServers'))(all.slice(instanceCount));
    await this.caller.ask('connect', { ...way, protocol });
  }

  /** A proxy that crashed would pass for one that fails quickly and repeats nothing. */
  checkAlive() {
    const dead = this.#programs.find(({ child }) => child.exitCode !== null || child.signalCode !== null);
    if (dead) throw new Error(`${dead.child.spawnargs.join(' ')} ended:\n${dead.output()}`);
  }

  async stop() {
    await Promise.all(this.#programs.map((program) => program.stop()));
  }

  #fork(name, ...args) {
    const command = [process.execPath, fileURLToPath(new URL(`${name}.js`, import.meta.url)), ...args];
    const program = this.#watch(launch(command, { pinned: false, stdio: ['ignore', 'pipe', 'pipe', 'ipc'] }));
    return { ask: askerOf(program), signal: (signal) => program.child.kill(signal) };
  }

  #watch(program) {
    this.#programs.push(program);
    for (const input of [program.child.stdout, program.child.stderr]) {
      createInterface({ input }).on(
        'line',
        (line) => this.#contender.setAside.test(line) && this.setAsideAtMs.push(nowMs()),
      );
    }
    return program;
  }
}
