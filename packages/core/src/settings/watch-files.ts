import { stat } from 'node:fs/promises';
import { pause } from '../time/waiting';

const POLL_MS = 250;

/**
 * Calls back when the files have changed and then stayed the same for a moment, so that one half written is not read.
 * It polls, because editors and Kubernetes replace a file in ways that a watcher loses track of. `rereadOn` counts as
 * a change.
 */
export async function watchFiles(
  files: () => readonly string[],
  onChange: () => void | Promise<void>,
  { signal, rereadOn }: { signal: AbortSignal; rereadOn?: NodeJS.Signals },
): Promise<void> {
  let rereads = 0;
  const count = (): number => ++rereads;
  const look = async (): Promise<string> => `${rereads} ${await stampOf(files())}`;
  if (rereadOn) process.on(rereadOn, count);
  try {
    let applied = await look();
    let last = applied;
    while (await pause(POLL_MS, signal)) {
      const now = await look();
      if (now === last && now !== applied) {
        applied = now;
        await onChange();
      }
      last = now;
    }
  } finally {
    if (rereadOn) process.off(rereadOn, count);
  }
}

/** It differs whenever one of the files does. */
export async function stampOf(files: readonly string[]): Promise<string> {
  const stamps = files.map((file) =>
    stat(file).then(
      ({ ino, size, mtimeMs }) => `${ino} ${size} ${mtimeMs}`,
      () => 'missing',
    ),
  );
  return (await Promise.all(stamps)).join();
}
