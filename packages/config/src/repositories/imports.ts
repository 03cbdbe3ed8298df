import { posix } from 'node:path';
import type { Property } from '@rollcall/settings';
import { withoutHints } from '@rollcall/settings/files';
import type { FileTree } from './file-tree';
import { foldersAt } from './folder-set';

/** Lowest priority first. */
const SERVED_EXTENSIONS = ['.yaml', '.yml', '.xml', '.properties'];

/** A file to look for. `extension` says how to read one that has none of its own. */
export interface Candidate {
  readonly tree: FileTree;
  readonly path: string;
  readonly extension?: string;
  /** Every app is given it, by its name or by an import that is the same for all. */
  readonly isShared?: boolean;
  /** Called if the file exists. It throws if the caller may not read it. */
  readonly admit?: () => void;
}

/** One item of `spring.config.import`. */
export interface Import {
  readonly target: string;
  readonly isOptional: boolean;
}

export function importsIn(text: string): Import[] {
  return text.split(',').flatMap((group) => {
    const isOptional = group.trim().startsWith('optional:');
    const targets = group.split(';').map((each) => each.trim().replace(/^optional:/, ''));
    return targets
      .filter(Boolean)
      .map((target) => ({ target, isOptional: isOptional || group.includes(`optional:${target}`) }));
  });
}

/** The names that files of settings with these stems may have, lowest priority first. */
export function fileNamesOf(stems: readonly string[]): string[] {
  return stems.flatMap((stem) => SERVED_EXTENSIONS.map((extension) => stem + extension));
}

export function namedIn(tree: FileTree, folder: string, stems: readonly string[]): Candidate[] {
  return fileNamesOf(stems).map((name) => ({ tree, path: posix.join(folder, name) }));
}

/** The files that an import may stand for. One that ends in a slash is a folder, in which `names` are looked for. */
export async function candidatesFor(
  target: string,
  { from, declaration }: { from: Candidate; declaration: Property },
  names: readonly string[],
): Promise<Candidate[]> {
  const { target: written, extension } = withoutHints(target, declaration);
  const path = posix.isAbsolute(written) ? written : posix.join(posix.dirname(from.path), written);
  const isFolder = path.endsWith('/');
  const pattern = isFolder ? path : posix.dirname(path);
  const { tree } = from;
  const folders = pattern.includes('*') ? [...(await foldersAt(tree, pattern)).all] : [pattern];
  return folders.flatMap((folder) =>
    isFolder ? namedIn(tree, folder, names) : { tree, path: posix.join(folder, posix.basename(path)), extension },
  );
}
