import { statSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { quote } from '@rollcall/core/internal';
import type { Settings } from '@rollcall/settings';
import { copyOf } from '@rollcall/settings/internal';

/** What only a config server would set for itself, or must keep to itself. */
const OWN_KEY = /^(encrypt|spring\.cloud\.config\.server|spring\.security\.user|rollcall\.security|server\.ssl)\./i;

/**
 * What `native` serves if it names no locations. Spring would add the folder of the server's own settings, and so hand
 * out its keys.
 */
export function defaultFolder(settings: Settings, key: string): string {
  const homes = settings.files.length > 0 ? settings.files.map((file) => dirname(file)) : ['.'];
  const folder = homes
    .map((home) => join(home, 'config'))
    .find((path) => statSync(path, { throwIfNoEntry: false })?.isDirectory());
  if (!folder) throw settings.refuse(key, 'needs search-locations, or a folder named config beside the settings');
  const own = ownSettingIn(settings, [folder]);
  if (own)
    throw settings.refuse(key, `would serve ${quote(folder)}, where ${own}; move that out, or set search-locations`);
  return folder;
}

/** `config/application.yml` is read by the server and served to all apps, which is harmless until it holds such a key. */
function ownSettingIn(settings: Settings, folders: readonly string[]): string | undefined {
  const found = copyOf(settings)
    .sources.flatMap(({ properties }) => properties)
    .find(({ key, file }) => file !== undefined && OWN_KEY.test(key) && isInAny(folders, file));
  return found && `${found.origin} sets ${found.key} for this server`;
}

export function isInAny(folders: readonly string[], file: string): boolean {
  return folders.some((folder) => resolve(file).startsWith(join(resolve(folder), sep)));
}
