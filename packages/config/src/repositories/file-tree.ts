import { posix } from 'node:path';
import { RollcallError } from '@rollcall/core';
import { quote, wildcardRegex } from '@rollcall/core/internal';
import { MAX_FILE_BYTES } from '@rollcall/settings/internal';
import { fillTemplate, type PlainFile, type Query } from './repository';

/** Files that do not change while a request reads them. Paths are relative, with `/`, and never lead outside. */
export interface FileTree {
  /** What the name of a source starts with. */
  readonly name: string;
  read(path: string): Promise<PlainFile | undefined>;
  /** The names of the folders in a folder, sorted. */
  folders(path: string): Promise<string[]>;
}

/** A folder in which files are looked for. */
export interface Location {
  readonly tree: FileTree;
  readonly folder: string;
}

/** A checkout's own files can hold credentials. */
export function isOffLimits(path: string): boolean {
  return /(^|[/\\])(\.\.|\.git|\.svn|\.hg)[. ]*([/\\]|$)/i.test(path) || posix.isAbsolute(path);
}

export function checkSize(path: string, bytes: number): void {
  if (bytes <= MAX_FILE_BYTES) return;
  throw new RollcallError('INVALID_SETTING', `${quote(path)} is larger than the limit of ${MAX_FILE_BYTES} bytes.`);
}

export function matchesWildcards(pattern: string, text: string): boolean {
  return wildcardRegex(pattern, 's').test(text);
}

/** The folders that a path with placeholders and `*` stands for. */
export async function expandFolders(tree: FileTree, template: string, query: Query): Promise<string[]> {
  const found: string[] = [];
  for (const path of fillTemplate(template, query)) {
    let folders = [''];
    for (const step of path.split('/').filter((each) => each !== '' && each !== '.')) {
      const next = folders.map(async (folder) => {
        const names = step.includes('*')
          ? (await tree.folders(folder)).filter((name) => matchesWildcards(step, name))
          : [step];
        return names.map((name) => posix.join(folder, name));
      });
      folders = (await Promise.all(next)).flat();
    }
    found.push(...folders);
  }
  return found;
}

/** The root and then the search paths, lowest priority first. */
export async function searchLocations(
  tree: FileTree,
  searchPaths: readonly string[],
  query: Query,
  root = '',
): Promise<Location[]> {
  const found = await Promise.all(searchPaths.map((path) => expandFolders(tree, `${root}/${path}`, query)));
  return [...new Set([root, ...found.flat()])].map((folder) => ({ tree, folder }));
}
