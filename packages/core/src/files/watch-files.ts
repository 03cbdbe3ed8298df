import { type Stats, statSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { orUndefined } from '../errors';
import { pause } from '../time/waiting';

const POLL_MS = 250;
const MISSING = 'missing';

interface WatchOptions {
  /** The stamp that the files had before they were read, so that an edit made since then is not missed. */
  readStamp: string;
  signal: AbortSignal;
  /** It counts as a change. */
  rereadOn?: NodeJS.Signals;
}

/**
 * Calls back when the files have changed and then stayed the same for a moment, so that one half written is not read.
 * It polls, because editors and Kubernetes replace a file in ways that a watcher loses track of.
 */
export async function watchFiles(
  files: () => readonly string[],
  onChange: () => void | Promise<void>,
  { readStamp, signal, rereadOn }: WatchOptions,
): Promise<void> {
  let rereads = 0;
  const count = (): number => ++rereads;
  if (rereadOn) process.on(rereadOn, count);
  try {
    let applied = `${rereads} ${readStamp}`;
    let last = applied;
    while (await pause(POLL_MS, signal)) {
      const now = `${rereads} ${await stampOf(files())}`;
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
  return (await Promise.all(files.map((file) => stat(file).then(stampFrom, () => MISSING)))).join();
}

/** One file's part of a stamp, for those who are about to read it. The parts are joined by commas. */
export function stampBeforeReading(file: string): string {
  return orUndefined(() => stampFrom(statSync(file))) ?? MISSING;
}

function stampFrom({ ino, size, mtimeMs }: Stats): string {
  return `${ino} ${size} ${mtimeMs}`;
}
