import { createHash } from 'node:crypto';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Where the copy of one remote is kept: under `baseDir` for good, or else in a temporary folder. */
export class WorkFolder {
  readonly #kept: string | undefined;
  #path: string | undefined;

  constructor(url: string, baseDir: string | undefined) {
    // A folder of its own, as nothing else in the user's folder is ours to touch.
    this.#kept = baseDir && join(baseDir, `rollcall-${createHash('sha256').update(url).digest('hex').slice(0, 16)}`);
  }

  /** Made again if a cleaner of temporary files has taken it. */
  async open(): Promise<string> {
    this.#path ??= this.#kept ?? (await mkdtemp(join(tmpdir(), 'rollcall-config-')));
    await mkdir(this.#path, { recursive: true, mode: 0o700 });
    return this.#path;
  }

  async close({ discard = false } = {}): Promise<void> {
    if (this.#path && (discard || !this.#kept)) await rm(this.#path, { recursive: true, force: true, maxRetries: 3 });
  }
}
