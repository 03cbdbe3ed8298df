import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, extname, isAbsolute, join } from 'node:path';
import { quote } from '@rollcall/core/errors';
import { configTreeFiles } from '../formats/config-tree';
import { invalidProperty, type Property } from '../sources/property';
import { locate } from './locations';
import { filesAt, isFolder } from './project-files';

const DETECTED_ENCODING = /^(utf-?(8|16(le|be)?)|iso-?8859[-_]1|latin-?1|(us-)?ascii|(windows-|cp)1252)$/i;

/** A file to read, with the extension that says how, or with the one key whose value it holds. */
export type ImportedFile = { path: string; extension?: string } | { path: string; key: string };

interface ImportContext {
  declaration: Property;
  /** Of the files to look for in a folder. */
  name: string;
  profiles: readonly string[];
  cwd: string;
}

/** The files that one entry of `spring.config.import` stands for, lowest first. Undefined if it is optional and missing. */
export function importedFiles(location: string, context: ImportContext): ImportedFile[] | undefined {
  const { declaration, name, profiles } = context;
  const isOptional = location.startsWith('optional:');
  const { target, extension } = withoutHints(location.replace(/^optional:/, ''), declaration);
  const isTree = target.startsWith('configtree:');
  const path = pathOf(isTree ? target.replace('configtree:', 'file:') : target, context);
  const isWildcard = basename(path) === '*';
  if (!existsSync(isWildcard ? dirname(path) : path)) {
    if (isOptional) return undefined;
    if (isTree || isWildcard || target.endsWith('/'))
      throw invalidProperty(declaration, `names the folder ${quote(path)}, which does not exist`);
  }

  const folders = isWildcard ? foldersIn(dirname(path)) : [path];
  if (isTree) return folders.flatMap((folder) => configTreeFiles(folder));
  if (isWildcard || isFolder(path)) {
    const stems = [name, ...profiles.map((profile) => `${name}-${profile}`)];
    const files = stems.flatMap((stem) => folders.flatMap((folder) => filesAt(join(folder, stem))));
    return files.map((file) => ({ path: file }));
  }
  const variants = profiles.flatMap((profile) => profileVariants(path, profile, extension));
  return [path, ...variants.filter((file) => existsSync(file))].map((file) => ({ path: file, extension }));
}

/** Takes off `[.yml]`, `[extension=.yml]` and `[encoding=utf-8]`. A file's encoding is told from its bytes. */
export function withoutHints(location: string, declaration: Property): { target: string; extension?: string } {
  const [, target = '', hints = ''] =
    /^(.*?)((?:\[(?:\.\w+|(?:extension|encoding)=[\w.-]+)\])*)$/s.exec(location) ?? [];
  const encoding = /encoding=([\w.-]+)/.exec(hints)?.[1];
  if (encoding && !DETECTED_ENCODING.test(encoding))
    throw invalidProperty(declaration, `asks for the encoding ${quote(encoding)}; save that file as UTF-8`);
  return { target, extension: /\[(?:extension=)?(\.\w+)\]/.exec(hints)?.[1] };
}

/** Where a file's profile file may be. With a hinted extension, Spring puts the profile after the whole name. */
export function profileVariants(path: string, profile: string, hinted?: string): string[] {
  const extension = extname(path);
  const usual = `${path.slice(0, path.length - extension.length)}-${profile}${extension}`;
  return hinted && extension ? [usual, `${path}-${profile}`] : [usual];
}

function pathOf(target: string, { declaration, cwd }: ImportContext): string {
  const scheme = /^([a-z-]{2,}):/.exec(target)?.[1];
  if (scheme !== undefined && scheme !== 'file' && scheme !== 'classpath') {
    // Going on without it, even an optional one, could mean going on without a password.
    const remedy =
      scheme === 'configserver'
        ? 'which loadLiveSettings of @rollcall/config can read, and loadSettings cannot'
        : 'and only files and a config server can be imported; copy what is needed into this file, and remove the import';
    throw invalidProperty(declaration, `asks for ${quote(scheme)}, ${remedy}`);
  }
  const path = locate(target, declaration.file);
  if (scheme === 'classpath' || isAbsolute(path)) return path;
  // A bare path is relative to the importing file, and a `file:` one to the working folder.
  return join(scheme === undefined && declaration.file !== undefined ? dirname(declaration.file) : cwd, path);
}

/** In alphabetical order. Kubernetes keeps a volume's older contents in folders whose names start with two dots. */
function foldersIn(folder: string): string[] {
  const names = isFolder(folder) ? readdirSync(folder).sort() : [];
  return names.flatMap((name) => (!name.startsWith('..') && isFolder(join(folder, name)) ? join(folder, name) : []));
}
