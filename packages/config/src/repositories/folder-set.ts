import { posix } from 'node:path';
import { RollcallError } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { matchesWildcards } from '@rollcall/core/text';
import { LRUCache } from 'lru-cache';
import type { FileTree, Folder } from './file-tree';

const MAX_FOLDERS = 5_000;

/** The folders that one path stands for, lowest priority first. */
export interface FolderSet {
  readonly all: ReadonlySet<string>;
  /** Those in which any of these paths may lead somewhere. */
  holding(paths: readonly string[]): string[];
}

type Index = FolderSet & { size: number };

const indexesByTree = new WeakMap<FileTree, LRUCache<string, Index>>();

/** In the path, `*` is any part of a name, and `**` any number of folders. */
export async function foldersAt(tree: FileTree, path: string): Promise<FolderSet> {
  const steps = path.split('/').filter((each) => each !== '' && each !== '.');
  const pattern = steps.join('/');
  if (!pattern.includes('*')) return { all: new Set([pattern]), holding: () => [pattern] };
  if (!tree.isFixed) return indexOf(tree, pattern);
  const indexes =
    indexesByTree.get(tree) ??
    new LRUCache<string, Index>({
      max: 10_000,
      maxSize: 500_000,
      sizeCalculation: ({ size }) => size + 1,
      ignoreFetchAbort: true,
      fetchMethod: (key) => indexOf(tree, key),
    });
  indexesByTree.set(tree, indexes);
  return indexes.forceFetch(pattern);
}

/** Notes which folders have each name in them, so that a request looks only in those. */
async function indexOf(tree: FileTree, pattern: string): Promise<Index> {
  const places = new Map<string, number[]>();
  const folders: string[] = [];
  let size = 0;
  for (const folder of await expand(tree, pattern.split('/'))) {
    const names = await tree.names(folder);
    if (names.length === 0) continue;
    const place = folders.push(folder) - 1;
    for (const name of names) if (!places.get(name)?.push(place)) places.set(name, [place]);
    size += names.length;
  }
  const holding = (paths: readonly string[]): string[] =>
    [...new Set(paths.flatMap((path) => places.get(path.split('/', 1)[0] ?? '') ?? []))]
      .sort((a, b) => a - b)
      .flatMap((place) => folders[place] ?? []);
  return { all: new Set(folders), holding, size };
}

async function expand(tree: FileTree, steps: readonly string[]): Promise<string[]> {
  let folders = [''];
  for (const [index, step] of steps.entries()) {
    const next = folders.map(async (folder) => {
      // As in Spring, `a/**` does not take in `a` itself, but `a/**/b` does take in `a/b`.
      if (step === '**') return [...(index < steps.length - 1 ? [folder] : []), ...(await foldersBelow(tree, folder))];
      const names = step.includes('*')
        ? (await sortedFolders(tree, folder)).map(({ name }) => name).filter((name) => matchesWildcards(step, name))
        : [step];
      return names.map((name) => posix.join(folder, name));
    });
    folders = [...new Set((await Promise.all(next)).flat())];
  }
  return folders;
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
