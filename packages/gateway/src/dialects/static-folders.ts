import { existsSync, realpathSync } from 'node:fs';
import { dirname, resolve, sep } from 'node:path';
import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import type { StaticFilesOptions } from '../files/static-files';

const USUAL_FOLDERS = ['META-INF/resources', 'static', 'public'];

// prettier-ignore
export const STATIC_SETTINGS = {
  isOn: { key: 'rollcall.gateway.static.enabled', aliases: ['spring.web.resources.add-mappings', 'spring.resources.add-mappings'], type: 'boolean', about: 'False serves no [files](gateway.md#static-files). Default true.' },
  folders: { key: 'rollcall.gateway.static.folders', type: 'list', about: 'By a path from the settings file. Default: those of `META-INF/resources`, `static` and `public` that are there.' },
  locations: { key: 'spring.web.resources.static-locations', aliases: ['spring.resources.static-locations'], type: 'list', about: 'The same, after `classpath:` or `file:`. One that is not there is passed over.' },
  fallback: { key: 'rollcall.gateway.static.fallback', type: 'text', about: 'The page for any other path that a browser navigates to, such as `index.html`. Default: none.' },
} as const satisfies SettingsSchema;

export function staticFilesFrom(settings: SettingsReader): StaticFilesOptions | undefined {
  const { isOn = true, folders: named, locations, fallback } = settings.read(STATIC_SETTINGS);
  const { files = [] } = settings;
  const home = dirname(files[0] ?? '.');
  const ofSpring = (location: string): string =>
    location.startsWith('file:')
      ? resolve(location.replace(/^file:(\/\/)?/, ''))
      : resolve(home, location.replace(/^(classpath\*?:)?\/*/, ''));
  const usual = (locations ?? (files.length > 0 ? USUAL_FOLDERS : []))
    .map(ofSpring)
    .filter((folder) => existsSync(folder));
  const folders = named?.map((folder) => resolve(home, folder)) ?? usual;
  if (!isOn || (folders.length === 0 && fallback === undefined)) return undefined;
  // Keys and modules usually lie beside the settings, and no name gives them away.
  const real = (path: string): string => (existsSync(path) ? realpathSync(path) : path);
  const unsafe = folders.find((folder) =>
    files.some((file) => [resolve(file), real(file)].some((each) => each.startsWith(real(folder) + sep))),
  );
  if (unsafe !== undefined)
    throw settings.refuse(
      named ? STATIC_SETTINGS.folders : STATIC_SETTINGS.locations,
      `would serve ${quote(unsafe)}, which holds the settings; move the pages to a folder of their own`,
    );
  return { folders, fallback };
}
