import { existsSync, readFileSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pause } from '@rollcall/core';

const POLL_MS = 250;

/**
 * Calls back when the files have changed and then stayed the same for a moment, so that one half written is not read.
 * It polls, because editors and Kubernetes replace a file in ways that a watcher loses track of.
 */
export async function watchFiles(
  files: () => readonly string[],
  onChange: () => Promise<void>,
  signal: AbortSignal,
): Promise<void> {
  const look = async (): Promise<string> => {
    const stamps = files().map((file) =>
      stat(file).then(
        ({ ino, size, mtimeMs }) => `${ino} ${size} ${mtimeMs}`,
        () => 'missing',
      ),
    );
    return (await Promise.all(stamps)).join();
  };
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
}

/** Whether a settings file is gone, or has nothing but comments. */
export function isBlank(file: string): boolean {
  return !existsSync(file) || !/\w/.test(readFileSync(file, 'latin1').replace(/[#!].*/g, ''));
}
