import { setImmediate as turn } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';

/** Half of what a program may print. */
const MAX_BATCH_BYTES = 32 * 1024 * 1024;

interface Blob {
  readonly id: string;
  readonly size: number;
}

interface Batch {
  readonly ids: string[];
  bytes: number;
  readonly contents: Promise<Map<string, Buffer>>;
}

/** Reads files by their ids. Those that are asked for together share one run of git, as starting it is most of the cost. */
export class GitBlobs {
  readonly #cache = new LRUCache<string, Buffer, number>({
    max: 10_000,
    maxSize: 16 * 1024 * 1024,
    sizeCalculation: ({ length }) => length + 1,
    ignoreFetchAbort: true,
    fetchMethod: (id, _stale, { context: size }) => this.#fetch({ id, size }),
  });
  /** The one that has not begun. */
  #open: Batch | undefined;
  #last: Promise<unknown> = Promise.resolve();

  /** `catFile` gives what `git cat-file --batch` prints for its input. */
  constructor(private readonly catFile: (input: string) => Promise<Buffer>) {}

  read({ id, size }: Blob): Promise<Buffer> {
    return this.#cache.forceFetch(id, { context: size });
  }

  async #fetch({ id, size }: Blob): Promise<Buffer> {
    const batch = this.#open && this.#open.bytes + size <= MAX_BATCH_BYTES ? this.#open : this.#nextBatch();
    batch.ids.push(id);
    batch.bytes += size;
    const content = (await batch.contents).get(id);
    if (content) return content;
    throw new Error(`The copy of the repository lacks the object ${id}.`);
  }

  #nextBatch(): Batch {
    const ids: string[] = [];
    const contents = this.#last.then(async () => {
      await turn();
      if (this.#open?.ids === ids) this.#open = undefined;
      return contentsIn(await this.catFile(`${ids.join('\n')}\n`));
    });
    this.#last = contents.then(
      () => undefined,
      () => undefined,
    );
    return (this.#open = { ids, bytes: 0, contents });
  }
}

/** Each object is a line of its id, type and size, then its bytes and a line break. A missing one has only a line. */
function contentsIn(output: Buffer): Map<string, Buffer> {
  const contents = new Map<string, Buffer>();
  for (let at = 0, end; (end = output.indexOf('\n', at)) >= 0;) {
    const [id = '', , size] = output.toString('latin1', at, end).split(' ');
    at = end + 1;
    if (size === undefined) continue;
    // Copied, so that a small file in the cache does not hold on to the whole output.
    contents.set(id, Buffer.from(output.subarray(at, at + Number(size))));
    at += Number(size) + 1;
  }
  return contents;
}
