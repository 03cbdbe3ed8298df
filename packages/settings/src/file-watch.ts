import { existsSync, readFileSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pause } from '@rollcall/core/internal';
import { withFilesParsed } from './formats/settings-file';
import type { Settings } from './settings';

const POLL_MS = 250;

export interface ReloadOptions {
  /** Reads the settings afresh. */
  reload: () => Settings;
  /** Throws to refuse them. */
  apply: (edited: Settings) => void | Promise<void>;
  onRefused: (error: unknown) => void;
  signal: AbortSignal;
}

/** Follows the files that the settings came from, until the signal fires. */
export async function reloadOnEdit(
  settings: Settings,
  { reload, apply, onRefused, signal }: ReloadOptions,
): Promise<void> {
  let { files } = settings;
  if (files.length === 0) return;
  const blankAtStart = files.filter(isBlank);
  const applyEdit = async (): Promise<void> => {
    // Going on with no settings at all would drop every route, guard and peer.
    const emptied = files.find((file) => isBlank(file) && !blankAtStart.includes(file));
    if (emptied !== undefined) throw new Error(`${emptied} is empty or gone.`);
    const edited = await withFilesParsed(files, reload);
    await apply(edited);
    files = edited.files;
  };
  await watchFiles(
    () => files,
    () => applyEdit().catch(onRefused),
    signal,
  );
}

/**
 * Calls back when the files have changed and then stayed the same for a moment, so that one half written is not read.
 * It polls, because editors and Kubernetes replace a file in ways that a watcher loses track of.
 */
async function watchFiles(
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
function isBlank(file: string): boolean {
  return !existsSync(file) || !/\w/.test(readFileSync(file, 'latin1').replace(/[#!].*/g, ''));
}
