import { posix } from 'node:path';
import { RollcallError } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { MAX_FILE_BYTES } from '@rollcall/settings/formats';
import type { PlainFile } from './repository';

/** Tells of something that a repository holds and that is not served. */
export type Warn = (message: string) => void;

/** Files that do not change while a request reads them. Paths are relative, with `/`, and never lead outside. */
export interface FileTree {
  /** What the name of a source starts with. */
  readonly name: string;
  readonly warn: Warn;
  /** Set for a commit or a revision, which never changes, so that what is learnt of it can be kept. */
  readonly isFixed: boolean;
  read(path: string): Promise<PlainFile | undefined>;
  /** The names of all that is in a folder. */
  names(path: string): Promise<string[]>;
  /** The folders in a folder, and the links, which may lead to folders. */
  folders(path: string): Promise<Folder[]>;
  isFolder(path: string): Promise<boolean>;
}

export interface Folder {
  readonly name: string;
  readonly isLink: boolean;
}

/** A checkout's own files can hold credentials. */
export function isOffLimits(path: string): boolean {
  return /(^|[/\\])(\.\.|\.git|\.svn|\.hg)[. ]*([/\\]|$)/i.test(path) || posix.isAbsolute(path);
}

export function leadsOut({ name }: FileTree, path: string): string {
  return `${quote(path)} is not served, as a link leads from there out of ${name}.`;
}

export function checkSize(path: string, bytes: number): void {
  if (bytes <= MAX_FILE_BYTES) return;
  throw new RollcallError('INVALID_SETTING', `${quote(path)} is larger than the limit of ${MAX_FILE_BYTES} bytes.`);
}
