import { createHash } from 'node:crypto';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { RollcallError } from '@rollcall/core';
import { BEAT_MS, FileLock } from '@rollcall/core/files';
import { pause } from '@rollcall/core/time';

const MAX_SHARERS = 16;

/**
 * Where the copy of one remote is kept: under `baseDir` for good, or else in a temporary folder. Servers that share a
 * `baseDir` each hold a copy of their own in it, as two fetches into one copy would spoil each other.
 */
export class WorkFolder {
  readonly #kept: string | undefined;
  readonly #onLost: () => void;
  #held: Promise<{ path: string; release(): Promise<void> }> | undefined;

  /** `onLost` is called if another server has taken the copy, as it may while this one is frozen. */
  constructor(url: string, baseDir: string | undefined, onLost: () => void) {
    // A folder of its own, as nothing else in the user's folder is ours to touch.
    this.#kept = baseDir && join(baseDir, `rollcall-${createHash('sha256').update(url).digest('hex').slice(0, 16)}`);
    this.#onLost = onLost;
  }

  /** Made again if a cleaner of temporary files has taken it. */
  async open(): Promise<string> {
    this.#held ??= (this.#kept ? this.#claim(this.#kept) : temporary()).catch((error: unknown) => {
      this.#held = undefined;
      throw error;
    });
    const { path } = await this.#held;
    await mkdir(path, { recursive: true, mode: 0o700 });
    return path;
  }

  async empty(): Promise<void> {
    const held = await this.#held?.catch(() => undefined);
    if (held) await remove(held.path);
  }

  async close(): Promise<void> {
    const held = await this.#held?.catch(() => undefined);
    this.#held = undefined;
    await held?.release();
  }

  async #claim(kept: string) {
    for (let number = 1; number <= MAX_SHARERS; number++) {
      const path = number === 1 ? kept : `${kept}-${number}`;
      const lock = new FileLock(path);
      if ((await lock.take()) !== undefined) continue;
      const releasing = new AbortController();
      const holding = this.#hold(lock, releasing.signal);
      const release = async (): Promise<void> => {
        releasing.abort();
        await holding;
        await lock.release();
      };
      return { path, release };
    }
    throw new RollcallError('START_FAILED', `${MAX_SHARERS} other servers use this basedir; give this one its own.`);
  }

  async #hold(lock: FileLock, signal: AbortSignal): Promise<void> {
    while (await pause(BEAT_MS, signal, { keepAlive: false })) {
      // A disk that fails shows in the next fetch.
      if (await lock.renew().catch(() => true)) continue;
      this.#held = undefined;
      this.#onLost();
      return;
    }
  }
}

async function temporary() {
  const path = await mkdtemp(join(tmpdir(), 'rollcall-config-'));
  return { path, release: () => remove(path) };
}

function remove(path: string): Promise<void> {
  return rm(path, { recursive: true, force: true, maxRetries: 3 });
}
