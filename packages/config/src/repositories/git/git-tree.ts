import { posix } from 'node:path';
import { checkSize, type FileTree, type Folder, isOffLimits, leadsOut, type Warn } from '../file-tree';
import type { PlainFile } from '../repository';

const LINK_MODE = '120000';
const MAX_LINKS = 16;

export type Listing = ReadonlyMap<string, { mode: string; type: string; id: string; size: number }>;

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
  #children: Map<string, Folder[]> | undefined;

  constructor(
    readonly name: string,
    readonly warn: Warn,
    private readonly commit: { listing: Listing; modifiedAtMs: number; blob: (id: string) => Promise<Buffer> },
  ) {}

  async read(path: string): Promise<PlainFile | undefined> {
    const { listing, blob, modifiedAtMs } = this.commit;
    const entry = listing.get((await this.#resolve(path, MAX_LINKS)) ?? '');
    if (entry?.type !== 'blob') return undefined;
    checkSize(path, entry.size);
    return { bytes: await blob(entry.id), modifiedAtMs };
  }

  async folders(path: string): Promise<Folder[]> {
    const parent = await this.#resolve(path, MAX_LINKS);
    return parent === undefined ? [] : (this.#foldersByParent().get(parent || '.') ?? []);
  }

  async isFolder(path: string): Promise<boolean> {
    const reached = await this.#resolve(path, MAX_LINKS);
    return reached === '' || this.commit.listing.get(reached ?? '')?.type === 'tree';
  }

  #foldersByParent(): Map<string, Folder[]> {
    if (this.#children) return this.#children;
    const children = (this.#children = new Map<string, Folder[]>());
    for (const [path, { type, mode }] of this.commit.listing) {
      if (type !== 'tree' && mode !== LINK_MODE) continue;
      const child = { name: posix.basename(path), isLink: mode === LINK_MODE };
      if (!children.get(posix.dirname(path))?.push(child)) children.set(posix.dirname(path), [child]);
    }
    return children;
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
        const target = (await this.commit.blob(entry.id)).toString();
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
