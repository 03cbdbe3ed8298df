import { posix } from 'node:path';
import { grouped } from '@rollcall/core/collections';
import { checkSize, type FileTree, type Folder, isOffLimits, leadsOut, type Warn } from '../file-tree';
import type { PlainFile } from '../repository';
import type { GitBlobs } from './git-blobs';

const LINK_MODE = '120000';
const MAX_LINKS = 16;

type Listing = ReadonlyMap<string, { mode: string; type: string; id: string; size: number }>;

/** Reads the output of `git ls-tree -r -t -l -z`. */
export function parseListing(output: Buffer): Listing {
  const rows = output.toString().matchAll(/(\d+) (\w+) (\w+) +(\S+)\t([^\0]+)\0/g);
  return new Map(
    Array.from(rows, ([, mode = '', type = '', id = '', size, path = '']) => [
      path,
      { mode, type, id, size: Number(size) },
    ]),
  );
}

/** One commit. Paths are looked up here, and git is only ever given the ids that it listed itself. */
export class GitTree implements FileTree {
  readonly isFixed = true;
  #children: Map<string, string[]> | undefined;

  constructor(
    readonly name: string,
    readonly warn: Warn,
    private readonly commit: { listing: Listing; modifiedAtMs: () => number; blobs: Pick<GitBlobs, 'read'> },
  ) {}

  get size(): number {
    return this.commit.listing.size;
  }

  async read(path: string): Promise<PlainFile | undefined> {
    const { listing, blobs, modifiedAtMs } = this.commit;
    const entry = listing.get((await this.#resolve(path, MAX_LINKS)) ?? '');
    if (entry?.type !== 'blob') return undefined;
    checkSize(path, entry.size);
    return { bytes: await blobs.read(entry), modifiedAtMs: modifiedAtMs() };
  }

  async names(path: string): Promise<string[]> {
    return (await this.#pathsIn(path)).map((child) => posix.basename(child));
  }

  async folders(path: string): Promise<Folder[]> {
    return (await this.#pathsIn(path)).flatMap((child) => {
      const entry = this.commit.listing.get(child);
      const isLink = entry?.mode === LINK_MODE;
      return isLink || entry?.type === 'tree' ? { name: posix.basename(child), isLink } : [];
    });
  }

  async isFolder(path: string): Promise<boolean> {
    const reached = await this.#resolve(path, MAX_LINKS);
    return reached === '' || this.commit.listing.get(reached ?? '')?.type === 'tree';
  }

  async #pathsIn(path: string): Promise<string[]> {
    const parent = await this.#resolve(path, MAX_LINKS);
    this.#children ??= grouped([...this.commit.listing.keys()], (child) => posix.dirname(child));
    return parent === undefined ? [] : (this.#children.get(parent || '.') ?? []);
  }

  /** Follows symbolic links within the commit. Undefined for a path that is absent or leads outside. */
  async #resolve(path: string, linksLeft: number): Promise<string | undefined> {
    if (isOffLimits(path) || linksLeft < 0) return undefined;
    const steps = path.split('/').filter((step) => step !== '' && step !== '.');
    let reached = '';
    for (const [index, step] of steps.entries()) {
      const next = reached === '' ? step : `${reached}/${step}`;
      const entry = this.commit.listing.get(next);
      if (!entry) return undefined;
      if (entry.mode === LINK_MODE) {
        checkSize(next, entry.size);
        const target = (await this.commit.blobs.read(entry)).toString();
        const further = posix.join(reached, target, ...steps.slice(index + 1));
        if (!posix.isAbsolute(target) && !isOffLimits(further)) return this.#resolve(further, linksLeft - 1);
        this.warn(leadsOut(this, next));
        return undefined;
      }
      reached = next;
    }
    return reached;
  }
}
