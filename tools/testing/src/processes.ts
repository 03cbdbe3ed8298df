import { type ChildProcess, spawn, type SpawnOptions, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { defer } from './cleanup';
import { folderWith } from './files';
import { eventually } from './time';

export const ROOT = join(__dirname, '..', '..', '..');
export const ROLLCALL = join(ROOT, 'apps/cli/bin/rollcall.js');

/**
 * `it`, for tests that need a program. Without it they are skipped aloud, except in CI, where they fail. With `trial`,
 * the program must also succeed on those arguments.
 */
export function itWith(program: string, trial?: string[]) {
  const isMissing = () =>
    trial ? spawnSync(program, trial).status !== 0 : Boolean(spawnSync(program, ['--version']).error);
  let isSkipped: boolean | undefined;
  return (name: string, test: () => Promise<void>, timeoutMs?: number): void => {
    isSkipped ??= process.env.CI !== 'true' && isMissing();
    if (isSkipped) process.stderr.write(`SKIPPED, as ${program} is not available: ${name}\n`);
    (isSkipped ? it.skip : it)(name, test, timeoutMs);
  };
}

/** A real process that is killed with the test. */
export class Program {
  readonly child: ChildProcess;
  readonly exited: Promise<number | string>;
  stdout = '';
  stderr = '';
  hasExited = false;

  constructor(command: string, args: string[], { env, ...options }: SpawnOptions = {}) {
    // A registry finds no state of another's, and leaves none behind.
    const own = { XDG_STATE_HOME: folderWith() };
    this.child = spawn(command, args, { cwd: ROOT, env: { ...process.env, ...own, ...env }, ...options });
    this.child.stdout!.setEncoding('utf8').on('data', (text) => (this.stdout += text));
    this.child.stderr!.setEncoding('utf8').on('data', (text) => (this.stderr += text));
    this.child.on('error', (error) => (this.stderr += String(error)));
    this.exited = new Promise((resolve) =>
      this.child.on('close', (code, signal) => {
        this.hasExited = true;
        resolve(code ?? signal!);
      }),
    );
    defer(() => this.stop('SIGKILL'));
  }

  /** Its JSON log lines so far. */
  get logs() {
    return (this.stdout.match(/^\{.*\}$/gm) ?? []).map((line) => JSON.parse(line));
  }

  /** Those about the process itself. A registry also logs the fleet's problems, such as a service's last instance leaving. */
  get warnings(): string[] {
    return this.logs.filter(({ level, problem }) => level === 'warn' && problem === undefined).map(({ msg }) => msg);
  }

  /** Waits for a condition, and gives up at once, with the output, if the process ends first. */
  async until<T>(assertion: () => T | Promise<T>, timeoutMs = 45_000): Promise<T> {
    try {
      const outcome = await eventually(
        async () => (this.hasExited ? undefined : { value: await assertion() }),
        timeoutMs,
      );
      return outcome ? outcome.value : await assertion();
    } catch (error) {
      throw new Error(
        `${String(error)}\n\nThe process printed:\n${this.stdout.slice(-4_000)}${this.stderr.slice(-4_000)}`,
        { cause: error },
      );
    }
  }

  /** The URL that it logs for one of its listeners. */
  listening(name: string): Promise<string> {
    return this.until(() => this.logs.find(({ listener }) => listener === name).url);
  }

  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<number | string> {
    this.child.kill(signal);
    return this.exited;
  }
}

export function node(args: string[], options?: SpawnOptions): Program {
  return new Program(process.execPath, args, options);
}

export function rollcall(args: string[], options?: SpawnOptions): Program {
  return node([ROLLCALL, ...args], options);
}

/** Runs a command to its end. */
export async function finished(...args: string[]) {
  const program = rollcall(args);
  return { code: await program.exited, stdout: program.stdout, stderr: program.stderr };
}

async function listeningAs(name: string, program: Program) {
  return Object.assign(program, { url: await program.listening(name) });
}

export function runRegistry(args: string[] = [], options?: SpawnOptions) {
  return listeningAs('registry', rollcall(['registry', '--port=0', ...args], options));
}

export function runGateway(registry: string, args: string[] = []) {
  return listeningAs('gateway', rollcall(['gateway', '--port=0', '--admin-port=0', '--registry', registry, ...args]));
}

/** A gateway on these settings, with other files beside them. */
export function launchGatewayOn(yaml: string, args: string[] = [], files = {}) {
  const file = join(folderWith({ 'application.yml': yaml, ...files }), 'application.yml');
  return Object.assign(
    node(['--throw-deprecation', ROLLCALL, 'gateway', '--port=0', '--admin-port=0', '--config', file, ...args]),
    { file },
  );
}

export async function runGatewayOn(...args: Parameters<typeof launchGatewayOn>) {
  const gateway = launchGatewayOn(...args);
  return Object.assign(gateway, {
    url: await gateway.listening('gateway'),
    admin: `${await gateway.listening('admin')}/actuator`,
  });
}

export function runConfigServer(args: string[], options?: SpawnOptions) {
  return listeningAs('configserver', rollcall(['config-server', '--port=0', ...args], options));
}

export function runDemoService(name: 'provider' | 'consumer', registry: string, args: string[] = []) {
  const script = join(ROOT, `apps/${name}/dist/main.js`);
  return listeningAs(name, node([script, `--eureka.client.service-url.defaultZone=${registry}`, ...args]));
}

export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** The path of one of the small programs that tests run. */
export function programFile(name: string): string {
  return join(ROOT, 'tools/e2e/src/programs', name);
}
