import { posix } from 'node:path';
import { RollcallError } from '@rollcall/core';
import { grouped } from '@rollcall/core/collections';
import { quote } from '@rollcall/core/errors';
import { matchesWildcards } from '@rollcall/core/text';
import { MAX_FILE_BYTES } from '@rollcall/settings/formats';
import { fillTemplate, namesApp, type PlainFile, type Query } from './repository';

const MAX_FOLDERS = 5_000;

/** Tells of something that a repository holds and that is not served. */
export type Warn = (message: string) => void;

/** Files that do not change while a request reads them. Paths are relative, with `/`, and never lead outside. */
export interface FileTree {
  /** What the name of a source starts with. */
  readonly name: string;
  readonly warn: Warn;
  read(path: string): Promise<PlainFile | undefined>;
  /** The folders in a folder, and the links, which may lead to folders. */
  folders(path: string): Promise<Folder[]>;
  isFolder(path: string): Promise<boolean>;
}

export interface Folder {
  readonly name: string;
  readonly isLink: boolean;
}

/** A folder in which files are looked for. */
export interface Location {
  readonly tree: FileTree;
  readonly folder: string;
  /** It was chosen by the app's name, so all that it holds is that app's. */
  readonly isAppsOwn: boolean;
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

/** The folders that these paths stand for. In them, `*` is any part of a name, and `**` any number of folders. */
export async function expandFolders(tree: FileTree, paths: readonly string[]): Promise<string[]> {
  const found: string[] = [];
  for (const path of paths) {
    const steps = path.split('/').filter((each) => each !== '' && each !== '.');
    let folders = [''];
    for (const [index, step] of steps.entries()) {
      const next = folders.map(async (folder) => {
        // As in Spring, `a/**` does not take in `a` itself, but `a/**/b` does take in `a/b`.
        if (step === '**')
          return [...(index < steps.length - 1 ? [folder] : []), ...(await foldersBelow(tree, folder))];
        const names = step.includes('*')
          ? (await sortedFolders(tree, folder)).map(({ name }) => name).filter((name) => matchesWildcards(step, name))
          : [step];
        return names.map((name) => posix.join(folder, name));
      });
      folders = [...new Set((await Promise.all(next)).flat())];
    }
    found.push(...folders);
  }
  return found;
}

async function sortedFolders(tree: FileTree, folder: string): Promise<Folder[]> {
  return (await tree.folders(folder)).toSorted((a, b) => (a.name < b.name ? -1 : 1));
}

/** Each before those within it. Links are not followed, as they could lead round and round. */
async function foldersBelow(tree: FileTree, folder: string, found: string[] = []): Promise<string[]> {
  for (const { name, isLink } of await sortedFolders(tree, folder)) {
    const path = posix.join(folder, name);
    if (isLink && (await tree.isFolder(path)))
      tree.warn(
        `${quote(path)} in ${tree.name} is a link, which ** does not follow; name it as a search path of its own.`,
      );
    if (isLink) continue;
    if (found.push(path) > MAX_FOLDERS)
      throw new RollcallError(
        'INVALID_SETTING',
        `A search path with ** has more than ${MAX_FOLDERS} folders; narrow it.`,
      );
    await foldersBelow(tree, path, found);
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
  const found = await Promise.all(searchPaths.map((path) => locationsAt(tree, `${root}/${path}`, query)));
  const all = [{ tree, folder: root, isAppsOwn: false }, ...found.flat()];
  return Array.from(grouped(all, ({ folder }) => folder).values(), (same) => ({
    ...same[0],
    isAppsOwn: same.some(({ isAppsOwn }) => isAppsOwn),
  }));
}

export async function locationsAt(tree: FileTree, template: string, query: Query): Promise<Location[]> {
  const folders = await expandFolders(tree, fillTemplate(template, query));
  // With a wildcard beside the name, the folder may be that of an app with a longer one.
  const isAppsOwn = template.split('/').some((step) => namesApp(step) && !step.includes('*'));
  return folders.map((folder) => ({ tree, folder, isAppsOwn }));
}
