import { grouped } from '@rollcall/core/collections';
import type { FileTree } from './file-tree';
import { foldersAt, type FolderSet } from './folder-set';
import { fillTemplate, namesApp, type Query } from './repository';

/** What one search path stands for in a query. */
export interface Location {
  readonly tree: FileTree;
  readonly folders: FolderSet;
  /** It was chosen by the app's name, so all that it holds is that app's. */
  readonly isAppsOwn: boolean;
}

/** A folder in which files are looked for. */
export interface Place {
  readonly tree: FileTree;
  readonly folder: string;
  readonly isAppsOwn: boolean;
}

/** The root and then the search paths, lowest priority first. */
export async function searchLocations(
  tree: FileTree,
  searchPaths: readonly string[],
  query: Query,
  root = '',
): Promise<Location[]> {
  const found = await Promise.all(searchPaths.map((path) => locationsAt(tree, `${root}/${path}`, query)));
  return [{ tree, folders: await foldersAt(tree, root), isAppsOwn: false }, ...found.flat()];
}

export function locationsAt(tree: FileTree, template: string, query: Query): Promise<Location[]> {
  // With a wildcard beside the name, the folder may be that of an app with a longer one.
  const isAppsOwn = template.split('/').some((step) => namesApp(step) && !step.includes('*'));
  return Promise.all(
    fillTemplate(template, query).map(async (path) => ({ tree, folders: await foldersAt(tree, path), isAppsOwn })),
  );
}

/** The folders that may hold any of these paths, lowest priority first. One that is named twice keeps its first rank. */
export function placesFor(locations: readonly Location[], paths: readonly string[]): Place[] {
  const places = locations.flatMap(({ tree, folders, isAppsOwn }) =>
    folders.holding(paths).map((folder) => ({ tree, folder, isAppsOwn })),
  );
  return Array.from(grouped(places, ({ tree, folder }) => tree.name + folder).values(), (same) => ({
    ...same[0],
    isAppsOwn: same.some(({ isAppsOwn }) => isAppsOwn),
  }));
}
