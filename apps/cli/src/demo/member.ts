import { type ChildProcess, fork } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { RollcallError } from '@rollcall/core';
import { orUndefined, quote } from '@rollcall/core/errors';
import { within } from '@rollcall/core/time';

const STOP_MS = 10_000;
/** The demo must run the same whatever the shell has been set up for. */
const SETTINGS_VARIABLE = /^(spring|server|eureka|management|logging|rollcall|security|zuul)[_.]/i;

interface LogLine {
  level?: string;
  msg?: string;
  id?: string;
  problem?: string;
  listener?: string;
  url?: string;
}

/** One process of the demo. */
export class Member {
  readonly name: string;
  /** Its URL, once it listens. Rejects with the process's own words if it ends first. */
  readonly listening: Promise<string>;
  readonly exited: Promise<void>;
  readonly #child: ChildProcess;

  /** `onWarning` gets whatever the process says that is more than routine. */
  constructor(name: string, script: string, args: string[], onWarning: (text: string, isProblem?: boolean) => void) {
    this.name = name;
    const child = (this.#child = fork(script, args, {
      cwd: __dirname,
      env: {
        ...Object.fromEntries(Object.entries(process.env).filter(([key]) => !SETTINGS_VARIABLE.test(key))),
        // Otherwise express shows callers its stack traces.
        NODE_ENV: 'production',
      },
      execArgv: ['--require', join(__dirname, 'exit-with-parent.js')],
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
      // Outside the terminal's process group, Ctrl-C reaches the demo alone, which stops its members in order.
      detached: process.platform !== 'win32',
    }));
    this.exited = new Promise((resolve) => child.once('close', resolve).once('error', resolve)).then(() => undefined);

    this.listening = new Promise((resolve, reject) => {
      const early: string[] = [];
      let report = (text: string): void => void early.push(text);
      if (child.stderr)
        createInterface(child.stderr).on('line', (text) => {
          report(text);
        });
      if (child.stdout)
        createInterface(child.stdout).on('line', (text) => {
          const { level, msg = text, id, problem, listener, url } = parseLogLine(text);
          if (listener === name && url) {
            report = onWarning;
            resolve(url);
          } else if (level !== 'info') {
            const subject = problem ?? id;
            onWarning(subject === undefined ? msg : `${msg}: ${quote(subject)}`, problem !== undefined);
          }
        });
      void this.exited.then(() => {
        reject(
          new RollcallError('START_FAILED', `The ${name} did not start: ${early.join('\n') || 'it gave no reason.'}`),
        );
      });
    });
    // Nobody is waiting for one that is stopped while it starts.
    this.listening.catch(() => undefined);
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  async stop(): Promise<void> {
    this.#child.kill('SIGTERM');
    await within(STOP_MS, this.exited);
    this.#child.kill('SIGKILL');
    await this.exited;
  }
}

function parseLogLine(text: string): LogLine {
  return orUndefined(() => JSON.parse(text) as LogLine | null) ?? {};
}
