import { posix } from 'node:path';
import { checkSize, type FileTree, isOffLimits } from '../file-tree';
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

interface Child {
  name: string;
  isLink: boolean;
}

interface TreeParts {
  name: string;
  listing: Listing;
  modifiedAtMs: number;
  blob: (id: string) => Promise<Buffer>;
}

/** One commit. Paths are looked up here, and git is only ever given the ids that it listed itself. */
export class GitTree implements FileTree {
  readonly name: string;
  readonly #parts: TreeParts;
  #children: Map<string, Child[]> | undefined;

  constructor(parts: TreeParts) {
    this.name = parts.name;
    this.#parts = parts;
  }

  async read(path: string): Promise<PlainFile | undefined> {
    const { listing, blob, modifiedAtMs } = this.#parts;
    const entry = listing.get((await this.#resolve(path, MAX_LINKS)) ?? '');
    if (entry?.type !== 'blob') return undefined;
    checkSize(path, entry.size);
    return { bytes: await blob(entry.id), modifiedAtMs };
  }

  async folders(path: string, { withLinks } = { withLinks: true }): Promise<string[]> {
    const parent = await this.#resolve(path, MAX_LINKS);
    const children = parent === undefined ? [] : (this.#foldersByParent().get(parent || '.') ?? []);
    return children.flatMap(({ name, isLink }) => (withLinks || !isLink ? name : [])).sort();
  }

  #foldersByParent(): Map<string, Child[]> {
    if (this.#children) return this.#children;
    const children = (this.#children = new Map<string, Child[]>());
    for (const [path, { type, mode }] of this.#parts.listing) {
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
      const entry = this.#parts.listing.get(next);
      if (!entry) return undefined;
      if (entry.mode === LINK_MODE) {
        checkSize(next, entry.size);
        const target = (await this.#parts.blob(entry.id)).toString();
        if (posix.isAbsolute(target)) return undefined;
        return this.#resolve(posix.join(reached, target, ...steps.slice(index + 1)), linksLeft - 1);
      }
      reached = next;
    }
    return reached;
  }
}
