import { existsSync, statSync } from 'node:fs';
import { dirname, extname, isAbsolute, join, resolve } from 'node:path';
import type { SettingsSchema } from '@rollcall/core';
import { quote } from '@rollcall/core/internal';
import { EXTENSIONS, readSettingsFile } from './formats/settings-file';
import { locate } from './locations';
import { isActive } from './profiles';
import { invalidAt, invalidProperty, matchesIn, type Property, type Source } from './property';
import { Settings } from './settings';

const CONFIG_SERVER = 'configserver:';

export const LOCATION_SETTINGS = {
  locations: {
    key: 'spring.config.location',
    type: 'list',
    about: 'Settings files or folders; the last wins. Default: `.` and `config`, where they exist.',
  },
  additional: {
    key: 'spring.config.additional-location',
    type: 'list',
    about: 'More files or folders, which beat the others.',
  },
  name: {
    key: 'spring.config.name',
    type: 'text',
    about: 'The name of the files looked for in a folder. Default `application`.',
  },
} as const satisfies SettingsSchema;

export const IMPORT_SETTINGS = {
  imports: {
    key: 'spring.config.import',
    type: 'list',
    about:
      'Files, or `configserver:<url>`, that beat the file that imports them. `optional:` allows one to be missing.',
  },
} as const satisfies SettingsSchema;

/** What a config server gave, highest priority first. */
export interface RemoteSources {
  /** They rank as an import does, or above all files if nothing imports them. */
  readonly plain: readonly Source[];
  /** Those of a profile, which beat the local files of a profile too. */
  readonly profiled: readonly Source[];
  /** Told of each `configserver:` location, with its `optional:`. */
  readonly onImport?: (location: string) => void;
}

interface FileOptions {
  cwd: string;
  env: NodeJS.ProcessEnv;
  remote?: RemoteSources;
  searchFolders?: boolean;
}

/** Finds and orders the documents of the settings files. Each file is read once. */
export class FileSources {
  readonly #env: NodeJS.ProcessEnv;
  readonly #outer: readonly Source[];
  readonly #remote: RemoteSources | undefined;

  readonly #plainFiles: string[] = [];
  /** What the names of profile files start with. */
  readonly #stems: string[] = [];
  readonly #documents = new Map<string, Source[]>();

  /** `outer` are the sources that outrank files, and can say where they are. */
  constructor(outer: readonly Source[], { cwd, env, remote, searchFolders = true }: FileOptions) {
    this.#env = env;
    this.#remote = remote;
    this.#outer = outer;
    const { locations, additional = [], name = 'application' } = new Settings(outer).read(LOCATION_SETTINGS);
    const defaults = searchFolders ? [`optional:${cwd}/`, `optional:${join(cwd, 'config')}/`] : [];
    for (const location of [...(locations ?? defaults), ...additional]) this.#addLocation(location, name, cwd);
  }

  /** Every file read so far. */
  get files(): string[] {
    return [...this.#documents.keys()];
  }

  /** Highest priority first. Without `profiles`, only the documents that apply to all. */
  sources(profiles?: readonly string[]): Source[] {
    const profileFiles = (profiles ?? []).flatMap((profile) =>
      this.#stems.flatMap((stem) => existing(`${stem}-${profile}`)),
    );
    const seen = new Set<string>();
    const fromFiles = [...this.#plainFiles, ...profileFiles].flatMap((file) => this.#expand(file, profiles, seen));
    const imported = this.#outer.toReversed().flatMap((source) => this.#importsOf(source, profiles, seen));
    const { plain = [], profiled = [] } = this.#remote ?? {};
    return [...profiled, ...(seen.has(CONFIG_SERVER) ? [] : plain), ...[...fromFiles, ...imported].reverse()];
  }

  #addLocation(location: string, name: string, cwd: string): void {
    const isOptional = location.startsWith('optional:');
    const written = locate(location.replace(/^optional:/, ''), undefined);
    const path = isAbsolute(written) ? written : join(cwd, written);
    if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) {
      const files = existing(join(path, name));
      if (files.length === 0 && !isOptional)
        throw invalidAt(path, `this folder has no ${name}.yml or ${name}.properties.`);
      // Older Spring Cloud applications keep some of their settings in bootstrap.yml.
      this.#plainFiles.push(...existing(join(path, 'bootstrap')), ...files);
      this.#stems.push(join(path, 'bootstrap'), join(path, name));
    } else if (!isOptional || existsSync(path)) {
      this.#plainFiles.push(path);
      this.#stems.push(path.slice(0, path.length - extname(path).length));
    }
  }

  /** Lowest priority first. */
  #expand(file: string, profiles: readonly string[] | undefined, seen: Set<string>): Source[] {
    if (seen.has(resolve(file))) return [];
    seen.add(resolve(file));
    const documents = this.#documents.get(file) ?? readSettingsFile(file).map((properties) => ({ properties }));
    this.#documents.set(file, documents);
    return documents
      .filter((document) => isActive(document, profiles, this.#env))
      .flatMap((document) => [document, ...this.#importsOf(document, profiles, seen)]);
  }

  #importsOf(source: Source, profiles: readonly string[] | undefined, seen: Set<string>): Source[] {
    const declaration = matchesIn(source, IMPORT_SETTINGS.imports.key)[0]?.property;
    if (!declaration) return [];
    const { imports = [] } = new Settings([source], { placeholderSources: [...this.#outer, source] }).read(
      IMPORT_SETTINGS,
    );
    return imports.flatMap((location) => {
      if (this.#remote && location.replace(/^optional:/, '').startsWith(CONFIG_SERVER)) {
        this.#remote.onImport?.(location);
        if (seen.has(CONFIG_SERVER)) return [];
        seen.add(CONFIG_SERVER);
        return this.#remote.plain.toReversed();
      }
      const file = importedFile(location, declaration);
      return file === undefined ? [] : this.#expand(file, profiles, seen);
    });
  }
}

function existing(stem: string): string[] {
  return EXTENSIONS.map((extension) => stem + extension).filter((file) => existsSync(file));
}

function importedFile(location: string, declaration: Property): string | undefined {
  const isOptional = location.startsWith('optional:');
  const target = location.replace(/^optional:/, '');
  const scheme = /^([a-z-]{2,}):/.exec(target)?.[1];
  if (scheme !== undefined && scheme !== 'file' && scheme !== 'classpath') {
    // Going on without it, even an optional one, could mean going on without a password.
    const remedy =
      scheme === 'configserver'
        ? 'which loadLiveSettings of @rollcall/config can read, and loadSettings cannot'
        : 'and only files and a config server can be imported; copy what is needed into this file, and remove the import';
    throw invalidProperty(declaration, `asks for ${quote(scheme)}, ${remedy}`);
  }
  // A bare path is relative to the importing file, and a `file:` one to the working folder.
  const isBeside = scheme === undefined && !isAbsolute(target);
  const file = isBeside ? join(dirname(declaration.file ?? '.'), target) : locate(target, declaration.file);
  return isOptional && !existsSync(file) ? undefined : file;
}
