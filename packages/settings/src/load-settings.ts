import { homedir, hostname, networkInterfaces, tmpdir } from 'node:os';
import type { Setting } from '@rollcall/core';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { FileSources, type RemoteSources } from './files/file-sources';
import type { ParsedFiles } from './formats/settings-file';
import { parseYaml } from './formats/yaml';
import { activeProfiles, widened } from './profiles/profiles';
import { Settings } from './settings';
import { decryptedSources, type Decrypter, hasEncrypted } from './sources/decrypted-sources';
import { environmentSource, property, type Property, type Source } from './sources/property';

/** A command-line flag that stands for a key, as `--port` does for `server.port`. */
export interface Flag {
  readonly name: string;
  readonly key: string;
  readonly value: string;
}

export const LOAD_OPTIONS = {
  /**
   * A project's folder, or its `application.*` or `bootstrap.*`, which stands for all of those and for `config/`. A
   * file of any other name is read alone. Default: the working folder.
   */
  config: option.text(),
  /** Those of the form `--key=value` are read, and the rest passed over. Default: the process's own. */
  args: option.list(),
  /** They beat everything else. */
  flags: option.value<readonly Flag[]>({ default: [] }),
  /** Default: the process's own. */
  env: option.value<NodeJS.ProcessEnv>(),
  /** The lowest priority, and visible to placeholders. */
  defaults: option.value<Readonly<Record<string, string | number | boolean>>>({ default: {} }),
  /** Default: the process's own. */
  cwd: option.text(),
  /** False to read no file but those that are named. */
  searchFolders: option.flag({ default: true }),
  /** Told of each bad value, which then reads as absent, and of its setting. Without it, the first one is thrown. */
  onInvalid: option.value<(error: unknown, setting: Setting) => void>(),
  /**
   * Makes what decrypts `{cipher}` values, as `cipherFrom` of `@rollcall/config` does. Default: they stay as written.
   */
  cipherFrom: option.value<(settings: Settings) => Decrypter | undefined>(),
  /** For `@rollcall/config`. Without it, importing a config server is refused. */
  remote: option.value<RemoteSources>(),
  /** An earlier load of the same settings. What was read from it counts as read. */
  earlier: option.value<Settings>(),
  /** Files that `reloadOnEdit` has already parsed. Default: each is read now. */
  parsed: option.value<ParsedFiles>(),
};

export interface LoadOptions extends OptionsOf<typeof LOAD_OPTIONS> {}

/** Reads settings as Spring Boot does: flags and arguments beat the environment, which beats files. */
export function loadSettings(given: LoadOptions = {}): Settings {
  const options = resolveOptions('loadSettings', LOAD_OPTIONS, given);
  const { config, args = process.argv.slice(2), flags, env = process.env, defaults, cwd = '.' } = options;
  const location = config === undefined ? [] : [{ name: '--config', key: 'spring.config.location[0]', value: config }];
  const outer: Source[] = [
    {
      properties: [...flags, ...location].map(({ name, key, value }) => ({
        ...property(key, value, 'command line'),
        key: name,
      })),
    },
    { properties: args.flatMap(parseArgument) },
    // JSON is YAML.
    {
      properties: env.SPRING_APPLICATION_JSON
        ? parseYaml(env.SPRING_APPLICATION_JSON, 'SPRING_APPLICATION_JSON').flat()
        : [],
    },
    environmentSource(env),
  ];
  const fallback: Source = {
    properties: Object.entries({ ...hostFacts(), ...defaults }).map(([key, value]) =>
      property(key, String(value), 'default'),
    ),
  };

  const fileSources = new FileSources(outer, { ...options, cwd, env, defaults: fallback });
  // The profiles decide what a config server is asked for, so its answer has no say in them.
  const remote = new Set([...(options.remote?.plain ?? []), ...(options.remote?.profiled ?? [])]);
  const withFiles = (chosen?: readonly string[]): Source[] => [...outer, ...fileSources.sources(chosen), fallback];
  const local = (all: readonly Source[]): Source[] => all.filter((each) => !remote.has(each));
  const plain = local(withFiles());
  let profiles = activeProfiles(plain);
  let sources = withFiles(profiles);
  for (let wider; (wider = widened(profiles, plain, { including: local(sources) })); profiles = wider)
    sources = withFiles(wider);

  const { files, stamp, missingImports } = fileSources;
  const { cipherFrom, onInvalid, earlier } = options;
  const parts = {
    profiles,
    files,
    stamp,
    ...fileSources.findingsFor(profiles),
    missingImports: [...missingImports],
    onInvalid,
  };
  if (!cipherFrom || !sources.some(hasEncrypted)) return new Settings(sources, { ...parts, earlier });
  const written = new Settings(sources, { profiles, files, earlier });
  const decrypted = decryptedSources(sources, () => cipherFrom(written));
  return new Settings(decrypted, { ...parts, findings: [...parts.findings, ...written.doubts], earlier: written });
}

function parseArgument(argument: string): Property[] {
  const [, key, value = ''] = /^--([^=]+)=(.*)$/s.exec(argument) ?? [];
  return key === undefined ? [] : [property(key, value, 'command line')];
}

/** Java and Spring Cloud define these, and paths and instance ids are often built from them. */
function hostFacts(): Record<string, string> {
  const outward = Object.values(networkInterfaces())
    .flat()
    .find((entry) => entry?.family === 'IPv4' && !entry.internal);
  return {
    'user.home': process.env.HOME ?? homedir(),
    'user.dir': process.cwd(),
    'java.io.tmpdir': tmpdir(),
    'spring.cloud.client.hostname': hostname(),
    'spring.cloud.client.ip-address': outward?.address ?? '127.0.0.1',
  };
}
