import { resolve } from 'node:path';
import type { Finding, SettingsSchema } from '@rollcall/core';
import { orUndefined, quote } from '@rollcall/core/errors';
import { stampBeforeReading } from '@rollcall/core/files';
import { finding } from '@rollcall/core/settings';
import { readTreeValue } from '../formats/config-tree';
import { type ParsedFiles, readSettingsFile } from '../formats/settings-file';
import { withMavenTokens } from '../java/maven-tokens';
import { isActive, misspeltProfiles, platformOf, profilesNamedIn } from '../profiles/profiles';
import { type PassedOver, Settings } from '../settings';
import { matchesIn, type Source } from '../sources/property';
import { type ImportedFile, importedFiles } from './imports';
import { ProjectFiles } from './project-files';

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
      'Files, folders, `configtree:<folder>` or `configserver:<url>`, which beat the file that imports them. `optional:` allows one to be missing.',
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
  /** The lowest source of all, which the placeholders in an import may need. */
  defaults: Source;
  /** If it is given, the location in `outer` is a project's. */
  config?: string;
  remote?: RemoteSources;
  searchFolders: boolean;
  parsed?: ParsedFiles;
}

/** One pass over the files. */
interface Walk {
  readonly profiles: readonly string[] | undefined;
  readonly seen: Set<string>;
  /** The documents that no import brought, highest first. */
  readonly direct: readonly Source[];
}

/** Finds and orders the documents of the settings files. Each file is read once. */
export class FileSources {
  readonly missingImports = new Set<string>();
  readonly #outer: readonly Source[];
  readonly #options: FileOptions;
  readonly #name: string;
  readonly #project: ProjectFiles;
  readonly #documents = new Map<string, Source[]>();
  readonly #stamps = new Map<string, string>();
  /** Files that a required import names. */
  readonly #imported = new Set<string>();
  #platform: string;

  /** `outer` are the sources that outrank files, and can say where they are. */
  constructor(outer: readonly Source[], options: FileOptions) {
    const { cwd, config, searchFolders } = options;
    const { locations, additional = [], name = 'application' } = new Settings(outer).read(LOCATION_SETTINGS);
    this.#outer = outer;
    this.#options = options;
    this.#name = name;
    this.#platform = platformOf(outer, options.env);
    const project = (this.#project = new ProjectFiles(name, cwd));
    if (!locations && searchFolders) project.addWorkingFolder();
    for (const location of locations ?? []) {
      if (config === undefined) project.addLocation(location);
      else project.addProject(location);
    }
    for (const location of additional) project.addLocation(location);
  }

  /** Every file read so far. */
  get files(): string[] {
    return [...new Set([...this.#project.found, ...this.#documents.keys()])];
  }

  /** Of those files, as they were when they were read. */
  get stamp(): string {
    return this.files.map((file) => this.#stamps.get(file) ?? stampBeforeReading(file)).join();
  }

  /** What went amiss in finding and reading the files. */
  findingsFor(profiles: readonly string[]): { findings: Finding[]; passedOver: PassedOver[] } {
    const documents = [...this.#documents.values()].flat();
    const known = [...new Set([...this.#project.profiles, ...documents.flatMap(profilesNamedIn)])];
    const ofProfile = (profile: string): Source[] => [
      ...this.#project.filesOf(profile).flatMap(documentsIfReadable),
      ...documents.filter((document) => profilesNamedIn(document).includes(profile)),
    ];
    const passedOver = [
      ...this.#project.unread.map(({ file, remedy }) => ({
        warning: `${file} is not read. To read both, ${remedy}.`,
        sources: documentsIfReadable(file),
      })),
      ...misspeltProfiles(profiles, known).map(({ written, meant }) => ({
        warning: `The profile ${quote(written)} has no settings of its own; did you mean ${quote(meant)}?`,
        sources: ofProfile(meant),
      })),
    ];
    if (documents.length === 0 && known.length > 0) {
      const warning = `No settings are read, as there are only those of profiles; set spring.profiles.active to one of ${known.join(', ')}.`;
      passedOver.push({ warning, sources: known.flatMap(ofProfile) });
    }
    const warnings = documents.flatMap(({ properties }) => properties[0]?.warning ?? []);
    const findings = [
      ...this.#emptyLocations().map((message) => finding('error', 'EMPTY_FILE', message)),
      ...warnings.map((message) => finding('warning', 'PASSED_OVER', message)),
    ];
    return { findings, passedOver };
  }

  /** Whoever names a file means it to say something. An empty one has most likely failed to be written. */
  #emptyLocations(): string[] {
    const isEmpty = (file: string): boolean =>
      (this.#documents.get(file) ?? []).every(({ properties }) => properties.every(({ warning }) => warning));
    const { files, folders } = this.#project.named;
    const emptyFiles = [...files, ...this.#imported].filter(isEmpty);
    const isAllEmpty = this.files.length > 0 && this.files.every(isEmpty);
    return (emptyFiles.length === 0 && isAllEmpty ? folders : emptyFiles).map(
      (path) => `${path} has no settings; write lines of "key: value" there, or do not name it.`,
    );
  }

  /** Highest priority first. Without `profiles`, only the documents that apply to all. */
  sources(profiles?: readonly string[]): Source[] {
    const files = this.#project.filesFor(profiles ?? []).map((path) => ({ path }));
    const direct = files.flatMap((file) => this.#activeIn(file, profiles)).reverse();
    if (!profiles) this.#platform = platformOf([...this.#outer, ...direct], this.#options.env);
    const walk = { profiles, seen: new Set<string>(), direct };
    this.missingImports.clear();
    const fromFiles = files.flatMap((file) => this.#expand(file, walk));
    const imported = this.#outer.toReversed().flatMap((source) => this.#importsOf(source, walk));
    const { plain = [], profiled = [] } = this.#options.remote ?? {};
    return [...profiled, ...(walk.seen.has(CONFIG_SERVER) ? [] : plain), ...[...fromFiles, ...imported].reverse()];
  }

  #activeIn(file: ImportedFile, profiles: readonly string[] | undefined): Source[] {
    const parsed = 'key' in file || file.extension ? undefined : this.#options.parsed?.get(file.path);
    const read = (): Source['properties'][] =>
      'key' in file
        ? [[readTreeValue(file.path, file.key)]]
        : withMavenTokens(parsed ?? readSettingsFile(file.path, file.extension), file.path);
    if (!this.#stamps.has(file.path)) this.#stamps.set(file.path, stampBeforeReading(file.path));
    const documents = this.#documents.get(file.path) ?? read().map((properties) => ({ properties }));
    this.#documents.set(file.path, documents);
    return documents.filter((document) => isActive(document, profiles, this.#platform));
  }

  /** Lowest priority first. */
  #expand(file: ImportedFile, walk: Walk): Source[] {
    if (walk.seen.has(resolve(file.path))) return [];
    walk.seen.add(resolve(file.path));
    return this.#activeIn(file, walk.profiles).flatMap((document) => [document, ...this.#importsOf(document, walk)]);
  }

  #importsOf(source: Source, walk: Walk): Source[] {
    const declaration = matchesIn(source, IMPORT_SETTINGS.imports.key)[0]?.property;
    if (!declaration) return [];
    const { remote, defaults, cwd } = this.#options;
    const { direct, seen, profiles = [] } = walk;
    const placeholderSources = [...this.#outer, ...(direct.includes(source) ? [] : [source]), ...direct, defaults];
    const settings = new Settings([source], { placeholderSources });
    const { imports = [] } = settings.read(IMPORT_SETTINGS);
    const sourcesAt = (location: string): readonly Source[] => {
      if (remote && location.replace(/^optional:/, '').startsWith(CONFIG_SERVER)) {
        remote.onImport?.(location);
        if (seen.has(CONFIG_SERVER)) return [];
        seen.add(CONFIG_SERVER);
        return remote.plain.toReversed();
      }
      const files = importedFiles(location, { declaration, name: this.#name, profiles, cwd });
      const [only] = files ?? [];
      if (only && !('key' in only) && !/^optional:|[/*]$/.test(location)) this.#imported.add(only.path);
      if (!files) this.missingImports.add(location.replace(/^optional:/, ''));
      return (files ?? []).flatMap((file) => this.#expand(file, walk));
    };
    try {
      return withServersJoined(imports).flatMap(sourcesAt);
    } catch (error) {
      throw settings.explained(error);
    }
  }
}

/** The commas between a config server's URLs have split its import like any other list. */
function withServersJoined(locations: readonly string[]): string[] {
  const joined: string[] = [];
  for (const location of locations) {
    const isFurtherUrl = /^https?:/i.test(location) && joined.at(-1)?.includes(CONFIG_SERVER);
    joined.push(isFurtherUrl ? `${joined.pop() ?? ''},${location}` : location);
  }
  return joined;
}

/** A file that is not read must not stop the others. */
function documentsIfReadable(file: string): Source[] {
  return orUndefined(() => readSettingsFile(file))?.map((properties) => ({ properties })) ?? [];
}
