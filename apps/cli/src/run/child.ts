import { type ChildProcess, spawn } from 'node:child_process';
import { constants } from 'node:os';
import type { Logger } from '@rollcall/core';
import { codeOf, messageOf, quote } from '@rollcall/core/errors';

const HAS_GROUPS = process.platform !== 'win32';

/** The program that `run` stands for. */
export class Child {
  /** Its exit code, as a shell would give it. */
  readonly exited: Promise<number>;
  readonly #process: ChildProcess;

  constructor([program = '', ...args]: readonly string[], port: number, logger: Logger) {
    // Outside the terminal's process group, Ctrl-C reaches it only after it has been drained.
    this.#process = spawn(program, args, {
      stdio: 'inherit',
      detached: HAS_GROUPS,
      env: { ...process.env, PORT: String(port) },
    });
    this.exited = new Promise((resolve) => {
      this.#process.on('exit', (code, signal) => {
        resolve(code ?? 128 + (signal ? constants.signals[signal] : 0));
      });
      this.#process.on('error', (error) => {
        const isMissing = codeOf(error) === 'ENOENT';
        logger.error({}, `${quote(program)} cannot be run: ${isMissing ? 'it was not found' : messageOf(error)}.`);
        resolve(isMissing ? 127 : 126);
      });
    });
  }

  get hasStarted(): boolean {
    return this.#process.pid !== undefined;
  }

  /** To its whole group, as a shell or npm in between does not pass signals on. False if nothing of it is left. */
  signal(name: NodeJS.Signals | 0): boolean {
    const { pid } = this.#process;
    try {
      return pid !== undefined && process.kill(HAS_GROUPS ? -pid : pid, name);
    } catch {
      return false;
    }
  }

  /** Whether any process of its group is still running. Signal 0 only asks. */
  get lingers(): boolean {
    return HAS_GROUPS && this.signal(0);
  }
}
