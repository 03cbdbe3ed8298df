import { readdir, readFile, realpath, stat } from 'node:fs/promises';
import { isAbsolute, join, relative } from 'node:path';
import { isRollcallError, RollcallError } from '@rollcall/core';
import { codeOf, quote } from '@rollcall/core/errors';
import { checkSize, type FileTree, type Folder, isOffLimits, leadsOut, type Warn } from './file-tree';
import type { PlainFile } from './repository';

const ABSENT = new Set(['ENOENT', 'ENOTDIR', 'ELOOP', 'ENAMETOOLONG']);

/** A folder on disk. A symbolic link is followed only if it ends inside. */
export class DirectoryTree implements FileTree {
  constructor(
    private readonly root: string,
    readonly name: string,
    readonly warn: Warn,
    readonly isFixed = false,
  ) {}

  read(path: string): Promise<PlainFile | undefined> {
    return this.#at(path, async (real) => {
      const stats = await stat(real);
      if (!stats.isFile()) return undefined;
      checkSize(path, stats.size);
      return { bytes: await readFile(real), modifiedAtMs: stats.mtimeMs };
    });
  }

  async names(path: string): Promise<string[]> {
    return (await this.#at(path, (real) => readdir(real))) ?? [];
  }

  async folders(path: string): Promise<Folder[]> {
    const entries = (await this.#at(path, (real) => readdir(real, { withFileTypes: true }))) ?? [];
    return entries
      .filter((entry) => (entry.isDirectory() || entry.isSymbolicLink()) && !entry.name.startsWith('.'))
      .map((entry) => ({ name: entry.name, isLink: entry.isSymbolicLink() }));
  }

  async isFolder(path: string): Promise<boolean> {
    return (await this.#at(path, stat))?.isDirectory() ?? false;
  }

  async #at<Result>(path: string, use: (real: string) => Promise<Result>): Promise<Result | undefined> {
    if (isOffLimits(path)) return undefined;
    try {
      const real = await realpath(join(this.root, path));
      // The root may itself be a link that a deploy moves.
      const inside = relative(await realpath(this.root), real);
      if (!isOffLimits(inside) && !isAbsolute(inside)) return await use(real);
      this.warn(leadsOut(this, path));
      return undefined;
    } catch (error) {
      if (isRollcallError(error)) throw error;
      if (ABSENT.has(codeOf(error) ?? '')) return undefined;
      throw new RollcallError('INVALID_SETTING', `${quote(path)} cannot be read (${codeOf(error) ?? 'no code'}).`, {
        cause: error,
      });
    }
  }
}
