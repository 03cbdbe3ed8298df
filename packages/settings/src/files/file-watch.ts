import { existsSync, readFileSync } from 'node:fs';
import { watchFiles } from '@rollcall/core/files';
import { type ParsedFiles, parseFiles } from '../formats/settings-file';
import type { Settings } from '../settings';

export interface ReloadOptions {
  /** Reads the settings afresh. Pass `parsed` on to `loadSettings`, and a large file holds nothing up. */
  reload: (parsed: ParsedFiles) => Settings;
  /** Throws to refuse them. */
  apply: (edited: Settings) => void | Promise<void>;
  /** Gets the error when edited settings cannot be read or applied. */
  onRefused: (error: unknown) => void;
  /** Ends the watching. */
  signal: AbortSignal;
  /** A signal to the process, such as `SIGHUP`, that counts as an edit. Default: none. */
  rereadOn?: NodeJS.Signals;
}

/** Follows the files that the settings came from, until the signal fires. */
export async function reloadOnEdit(
  settings: Settings,
  { reload, apply, onRefused, signal, rereadOn }: ReloadOptions,
): Promise<void> {
  let { files } = settings;
  if (files.length === 0 && !rereadOn) return;
  const blankAtStart = files.filter(isBlank);
  const applyEdit = async (): Promise<void> => {
    // Going on with no settings at all would drop every route, guard and peer.
    const emptied = files.find((file) => isBlank(file) && !blankAtStart.includes(file));
    if (emptied !== undefined) throw new Error(`${emptied} is empty or gone.`);
    const edited = reload(await parseFiles(files));
    await apply(edited);
    files = edited.files;
  };
  await watchFiles(
    () => files,
    () => applyEdit().catch(onRefused),
    { readStamp: settings.stamp, signal, rereadOn },
  );
}

/** Whether a settings file is gone, or has nothing but comments. */
function isBlank(file: string): boolean {
  return !existsSync(file) || !/\w/.test(readFileSync(file, 'latin1').replace(/[#!].*/g, ''));
}
