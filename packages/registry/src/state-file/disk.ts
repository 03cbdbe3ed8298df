import { readdir, readFile, readlink, realpath, rm } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { codeOf, replaceFile } from '@rollcall/core/internal';
import type { Body } from '../http/pages';

/** Where the state is kept. */
export interface Disk {
  /** Empty if there is no file. */
  read(): Promise<Buffer>;
  write(body: Body): Promise<void>;
  /** Gives the name of the copy. */
  keepCopy(suffix: string): Promise<string>;
}

export class FileOnDisk implements Disk {
  #path: string;

  constructor(path: string) {
    this.#path = path;
  }

  async read(): Promise<Buffer> {
    try {
      // Renaming onto a symbolic link would replace the link.
      this.#path = await realpath(this.#path);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error;
      // A link may be made before the first start, when it leads to nothing.
      const target = await readlink(this.#path).catch(() => undefined);
      if (target === undefined) return Buffer.alloc(0);
      this.#path = resolve(dirname(this.#path), target);
      return this.read();
    }
    const bytes = await readFile(this.#path);
    await this.#removeLeftovers();
    return bytes;
  }

  write(body: Body): Promise<void> {
    return replaceFile(this.#path, body);
  }

  async keepCopy(suffix: string): Promise<string> {
    await replaceFile(this.#path + suffix, [await readFile(this.#path)]);
    return this.#path + suffix;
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
