import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, extname, isAbsolute, join, resolve } from 'node:path';
import { orUndefined } from '@rollcall/core/errors';
import { EXTENSIONS } from '../formats/settings-file';
import { buildFileAbove } from '../java/java-project';
import { invalidAt } from '../sources/property';
import { locate } from './locations';

/** Spring Cloud's second name for a settings file. All files of that name rank below the others. */
const BOOTSTRAP = 'bootstrap';

/** Files that rank together, lowest first: the plain ones, and above them those of each profile. */
interface FileGroup {
  readonly plain: string[];
  /** What the names of profile files start with. */
  readonly stems: string[];
}

/** Finds the settings files, apart from those that they import. */
export class ProjectFiles {
  /** In the order found, so that the first lies in the first location. */
  readonly found: string[] = [];
  /** The files and folders that were asked for by name, and not as optional. */
  readonly named = { files: [] as string[], folders: [] as string[] };
  /** Files that Spring would read too, whether or not they are read here. Each has the way to have it read. */
  readonly #nearby = new Map<string, string>();
  readonly #bootstrap: FileGroup = { plain: [], stems: [] };
  readonly #main: FileGroup = { plain: [], stems: [] };
  /** Lowest first. */
  readonly #groups = [this.#bootstrap, this.#main];

  constructor(
    private readonly name: string,
    private readonly cwd: string,
  ) {}

  /** The files that Spring would read too, each with the way to have it read. */
  get unread(): { file: string; remedy: string }[] {
    const read = new Set(this.found.map((file) => resolve(file)));
    return [...this.#nearby].flatMap(([file, remedy]) => (read.has(resolve(file)) ? [] : { file, remedy }));
  }

  /** Those that have a file of their own. */
  get profiles(): string[] {
    return this.#groups
      .flatMap(({ stems }) => stems)
      .flatMap((stem) => {
        const start = `${basename(stem)}-`;
        const names = orUndefined(() => readdirSync(dirname(stem))) ?? [];
        return names
          .filter((name) => name.startsWith(start) && EXTENSIONS.includes(extname(name)))
          .map((name) => name.slice(start.length, -extname(name).length));
      });
  }

  /** The files to read with these profiles, lowest first. */
  filesFor(profiles: readonly string[]): string[] {
    return this.#groups.flatMap((group) => [
      ...group.plain,
      ...profiles.flatMap((each) => this.filesOf(each, [group])),
    ]);
  }

  filesOf(profile: string, groups = this.#groups): string[] {
    return groups.flatMap(({ stems }) => stems.flatMap((stem) => filesAt(`${stem}-${profile}`)));
  }

  addWorkingFolder(): void {
    this.#addFolders([this.cwd, join(this.cwd, 'config')], true);
  }

  /** A project is its folder: to name one of its main files is to name them all. */
  addProject(location: string): void {
    const { path, isOptional } = this.#pathOf(location);
    const stem = basename(path, extname(path));
    const isMainFile = [this.name, BOOTSTRAP].includes(stem) && filesAt(stemOf(path)).includes(join(path));
    if (isMainFile || isFolder(path)) {
      const folder = isMainFile ? dirname(path) : path;
      this.#addFolders([folder, join(folder, 'config')], isOptional);
      this.#noteOuterFiles(folder);
      if (isMainFile && !isOptional) this.named.files.push(join(path));
      return;
    }
    this.addLocation(location);
    const [beside] = stem.startsWith(`${this.name}-`) ? filesAt(join(dirname(path), this.name)) : [];
    if (beside === undefined) return;
    const profile = stem.slice(this.name.length + 1);
    this.#nearby.set(beside, `name that file, with --spring.profiles.active=${profile}`);
  }

  /** Exactly that file or folder, as `spring.config.location` means it. */
  addLocation(location: string): void {
    const { path, isOptional } = this.#pathOf(location);
    if (isFolder(path)) this.#addFolders([path], isOptional);
    else if (!isOptional || existsSync(path)) this.#add(this.#main, [path], stemOf(path));
    if (!isOptional && !isFolder(path)) this.named.files.push(path);
  }

  /** Spring, run in a project's top folder, also reads the settings there, above those of its resources. */
  #noteOuterFiles(folder: string): void {
    const buildFile = basename(resolve(folder)) === 'resources' && buildFileAbove(join(folder, this.name));
    if (!buildFile) return;
    for (const outer of [dirname(buildFile), join(dirname(buildFile), 'config')]) {
      for (const file of filesAt(join(outer, this.name)))
        this.#nearby.set(file, `add --spring.config.additional-location=${outer}`);
    }
  }

  #addFolders(folders: readonly [string, ...string[]], isOptional: boolean): void {
    const before = this.found.length;
    if (!isOptional) this.named.folders.push(folders[0]);
    for (const folder of folders) this.#addFolder(folder);
    if (this.found.length > before || isOptional || this.profiles.length > 0) return;
    const resources = join(folders[0], 'src', 'main', 'resources');
    const hint = existsSync(resources) ? `; name ${resources} instead` : '';
    throw invalidAt(folders[0], `this folder has no ${this.name}.yml or ${this.name}.properties${hint}.`);
  }

  #addFolder(folder: string): void {
    const [bootstrap, main] = [join(folder, BOOTSTRAP), join(folder, this.name)];
    this.#add(this.#bootstrap, filesAt(bootstrap), bootstrap);
    this.#add(this.#main, filesAt(main), main);
  }

  #add(group: FileGroup, files: readonly string[], stem: string): void {
    this.found.push(...files);
    group.plain.push(...files);
    group.stems.push(stem);
  }

  #pathOf(location: string): { path: string; isOptional: boolean } {
    const written = locate(location.replace(/^optional:/, ''), undefined);
    return {
      path: isAbsolute(written) ? written : join(this.cwd, written),
      isOptional: location.startsWith('optional:'),
    };
  }
}

function stemOf(file: string): string {
  return join(file.slice(0, file.length - extname(file).length));
}

/** The settings files whose name, without its extension, is `stem`. */
export function filesAt(stem: string): string[] {
  return EXTENSIONS.map((extension) => stem + extension).filter((file) => existsSync(file));
}

export function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}
