import { randomUUID } from 'node:crypto';
import { mkdir, readFile, readlink, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { dirname } from 'node:path';
import { codeOf } from '../errors';
import { pause } from '../time';

/** A holder touches its lock this often. */
export const BEAT_MS = 1_000;
const PATIENCE_MS = 3 * BEAT_MS;
const LOOK_MS = 100;

/**
 * Keeps a second process off a file. A process id means nothing in another container or on another machine, so the
 * holder shows that it lives by touching the lock, and one that does not is taken to have been killed.
 */
export class FileLock {
  readonly #path: string;
  #text: string | undefined;

  constructor(file: string) {
    this.#path = `${file}.lock`;
  }

  /** Resolves to undefined once it is ours, or else to the words that name its holder. */
  async take(): Promise<string | undefined> {
    const place = `${hostname()} ${await readlink('/proc/self/ns/pid').catch(() => '')}`;
    const text = [process.pid, place, randomUUID()].join('\n');
    await mkdir(dirname(this.#path), { recursive: true, mode: 0o700 });
    for (;;) {
      try {
        await writeFile(this.#path, text, { flag: 'wx', mode: 0o600 });
        this.#text = text;
        return undefined;
      } catch (error) {
        if (codeOf(error) !== 'EEXIST') throw error;
      }
      const found = await this.#read();
      const [pid = '', itsPlace = ''] = found?.split('\n') ?? [];
      const isGone = itsPlace === place && !isRunning(Number(pid));
      if (!isGone && (await this.#isTouched())) return `process ${pid} on ${itsPlace.split(' ')[0] ?? ''}`;
      if ((await this.#read()) === found) await rm(this.#path, { force: true });
    }
  }

  /** Shows that we live. False if another has the lock, as after this process has been frozen for long. */
  async renew(): Promise<boolean> {
    const found = await this.#read();
    if (this.#text === undefined || (found !== undefined && found !== this.#text)) return false;
    if (found === undefined) return (await this.take()) === undefined;
    await touch(this.#path);
    return true;
  }

  async release(): Promise<void> {
    const text = this.#text;
    this.#text = undefined;
    if (text !== undefined && (await this.#read()) === text) await rm(this.#path, { force: true });
  }

  #read(): Promise<string | undefined> {
    return readFile(this.#path, 'utf8').catch(() => undefined);
  }

  async #isTouched(): Promise<boolean> {
    const touchedAtMs = async () => (await stat(this.#path).catch(() => undefined))?.mtimeMs;
    const firstMs = await touchedAtMs();
    for (let waitedMs = 0; firstMs !== undefined && waitedMs < PATIENCE_MS; waitedMs += LOOK_MS) {
      await pause(LOOK_MS);
      const latestMs = await touchedAtMs();
      if (latestMs !== firstMs) return latestMs !== undefined;
    }
    return false;
  }
}

export function touch(path: string): Promise<void> {
  const now = new Date();
  return utimes(path, now, now);
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}
