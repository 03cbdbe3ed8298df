import { randomUUID } from 'node:crypto';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { messageOf } from '../errors';

/** Writes `<path>.<uuid>.tmp` and renames it, so that a crash leaves the old file or the new, never half of one. */
export async function replaceFile(path: string, content: string | Iterable<Buffer>): Promise<void> {
  const temporary = `${path}.${randomUUID()}.tmp`;
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(temporary, content, { mode: 0o600, flush: true });
    await rename(temporary, path);
  } catch (cause) {
    await rm(temporary, { force: true }).catch(() => undefined);
    // With one name, the same failure reads the same each time.
    throw new Error(messageOf(cause).replaceAll(temporary, path), { cause });
  }
}
