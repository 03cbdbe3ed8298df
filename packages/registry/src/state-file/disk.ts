import { readdir, readFile, readlink, realpath, rm, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { codeOf } from '@rollcall/core/errors';
import { BEAT_MS, FileLock, replaceFile, touch } from '@rollcall/core/files';
import { pause } from '@rollcall/core/time';
import type { Body } from '../http/pages';

/** Where the state is kept. */
export interface Disk {
  /** Resolves to undefined once no other node can use it, or else to the words that name the one that does. */
  claim(): Promise<string | undefined>;
  /** The bytes are empty if there is no file. `downMs` is the time since a node last ran on it. */
  read(): Promise<{ bytes: Buffer; downMs: number }>;
  write(body: Body): Promise<void>;
  /** Gives the name of the copy. */
  keepCopy(suffix: string): Promise<string>;
  release(): Promise<void>;
}

/** Heartbeats are not saved, so the file's date is kept up instead. That tells the next start how long none was heard. */
export class FileOnDisk implements Disk {
  readonly #releasing = new AbortController();
  #path: string;
  #lock: FileLock | undefined;
  #beating: Promise<void> | undefined;
  #hasWritten = false;

  constructor(path: string) {
    this.#path = path;
  }

  async claim(): Promise<string | undefined> {
    this.#path = await targetOf(this.#path);
    const lock = (this.#lock = new FileLock(this.#path));
    const holder = await lock.take();
    if (holder === undefined) this.#beating = this.#beat(lock);
    return holder;
  }

  async read(): Promise<{ bytes: Buffer; downMs: number }> {
    try {
      const [bytes, { mtimeMs }] = await Promise.all([readFile(this.#path), stat(this.#path)]);
      await this.#removeLeftovers();
      return { bytes, downMs: Math.max(0, Date.now() - mtimeMs) };
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error;
      return { bytes: Buffer.alloc(0), downMs: 0 };
    }
  }

  async write(body: Body): Promise<void> {
    if (!(await this.#lock?.renew())) throw new Error('Another registry has taken the file over.');
    await replaceFile(this.#path, body);
    this.#hasWritten = true;
  }

  async release(): Promise<void> {
    this.#releasing.abort();
    await this.#beating;
    await this.#lock?.release();
  }

  async keepCopy(suffix: string): Promise<string> {
    await replaceFile(this.#path + suffix, [await readFile(this.#path)]);
    return this.#path + suffix;
  }

  async #beat(lock: FileLock): Promise<void> {
    while (await pause(BEAT_MS, this.#releasing.signal, { keepAlive: false })) {
      // The next save reports what is wrong with the disk.
      const isOurs = await lock.renew().catch(() => false);
      if (isOurs && this.#hasWritten) await touch(this.#path).catch(() => undefined);
    }
  }

  /** A process that is killed while it saves leaves its temporary file. */
  async #removeLeftovers(): Promise<void> {
    const [folder, own] = [dirname(this.#path), basename(this.#path)];
    for (const name of await readdir(folder).catch(() => [])) {
      const isLeftover = name.startsWith(own) && /^\.[\da-f-]{36}\.tmp$/.test(name.slice(own.length));
      if (isLeftover) await rm(join(folder, name)).catch(() => undefined);
    }
  }
}

/** Renaming onto a symbolic link would replace the link. */
async function targetOf(path: string): Promise<string> {
  try {
    return await realpath(path);
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
    // A link may be made before the first start, when it leads to nothing.
    const target = await readlink(path).catch(() => undefined);
    return target === undefined ? path : targetOf(resolve(dirname(path), target));
  }
}
