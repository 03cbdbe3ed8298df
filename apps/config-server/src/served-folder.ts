import { readdirSync, statSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { withoutCredentials } from '@rollcall/core/addresses';
import { orUndefined, quote } from '@rollcall/core/errors';
import type { Property, Settings } from '@rollcall/settings';
import { readSettingsFile } from '@rollcall/settings/formats';
import { copyOf } from '@rollcall/settings/raw';

/** What only a config server would set for itself, or must keep to itself. */
const OWN_KEY = /^(encrypt|spring\.cloud\.config\.server|spring\.security\.user|rollcall\.security|server\.ssl)\./i;
/** Those of them that no app would be sent, so they show whose a file is even while the server does not read it. */
const SERVER_KEY = /^(encrypt\.key|spring\.cloud\.config\.server\.)/i;
const SECRET_KEY = /^encrypt\.key$|(password|passphrase|secret|secret-?id|token|private-?key)$/i;
const KEY_FILE = /private-key|key-store/;
const SETTINGS_FILE = /^(application|bootstrap)(-.+)?\.(ya?ml|properties)$/;
const APP_FILE = /^[^.].*\.(ya?ml|properties)$/;
const MAX_NAMED_FILES = 10;

/**
 * What `native` serves if it names no locations. Spring would add the folder of the server's own settings, and so hand
 * out its keys.
 */
export function defaultFolder(settings: Settings, key: string): string {
  const homes = settings.files.length > 0 ? settings.files.map((file) => dirname(file)) : ['.'];
  const folders = homes.map((home) => join(home, 'config'));
  const folder = folders.find((path) => statSync(path, { throwIfNoEntry: false })?.isDirectory());
  const passedOver = appFilesIn(dirname(folder ?? folders[0] ?? ''), settings);
  if (!folder) {
    const remedy = passedOver && `; or create it, and move the apps' files there (${passedOver})`;
    throw settings.refuse(key, `needs search-locations, as there is no folder ${quote(folders[0] ?? '')}${remedy}`);
  }
  const secret = ownSecretIn(settings, [folder]) ?? dormantSecretIn(folder);
  if (secret)
    throw settings.refuse(key, `would serve ${quote(folder)}, where ${secret}; move that out, or set search-locations`);
  if (passedOver)
    settings.warn(
      key,
      `serves only ${quote(folder)}, and not ${passedOver}; move any app's file there, or set search-locations`,
    );
  return folder;
}

/** Names what Spring would serve from the folder of the server's own settings. Empty if there is nothing. */
function appFilesIn(home: string, { files }: Settings): string {
  const own = new Set(files.map((file) => resolve(file)));
  const names = readdirSync(home).filter(
    (name) => APP_FILE.test(name) && !SETTINGS_FILE.test(name) && !own.has(resolve(home, name)),
  );
  const rest = names.length - MAX_NAMED_FILES;
  return names.sort().slice(0, MAX_NAMED_FILES).map(quote).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}

/** A folder that was asked for by name may hold the server's own settings, as long as none of them is a secret. */
export function refuseIfExposed(settings: Settings, key: string, folders: readonly string[]): void {
  const secret = ownSecretIn(settings, folders, isSecret);
  if (secret) throw settings.refuse(key, `would let clients read a folder where ${secret}; move that out of it`);
}

function isSecret({ key, text }: Property): boolean {
  // The server's variables are not filled in for clients.
  const isFromVariable = /^\$\{[\w.-]+\}$/.test(text.trim());
  return !isFromVariable && (SECRET_KEY.test(key) || withoutCredentials(text) !== text);
}

/** `config/application.yml` is read by the server and served to all apps, which is harmless until it holds a secret. */
function ownSecretIn(
  settings: Settings,
  folders: readonly string[],
  counts: (property: Property) => boolean = () => true,
): string | undefined {
  const isServed = (file: string | undefined): boolean =>
    file !== undefined && folders.some((folder) => resolve(file).startsWith(join(resolve(folder), sep)));
  const { sources, read, referenced } = copyOf(settings);
  const written = sources
    .flatMap(({ properties }) => properties)
    .find((each) => isServed(each.file) && (OWN_KEY.test(each.key) || referenced.has(each)) && counts(each));
  if (written) return `${written.origin} sets ${written.key} for this server`;
  const keyFile = [...read.values()]
    .flatMap((setting) => (KEY_FILE.test(setting.key) ? settings.filesNamedBy({ setting }) : []))
    .find(isServed);
  return keyFile && `${quote(keyFile)} holds a key of this server`;
}

/** The server's settings for a profile that is not active now, such as production's key beside a developer's run. */
function dormantSecretIn(folder: string): string | undefined {
  const written = readdirSync(folder)
    .filter((name) => SETTINGS_FILE.test(name))
    // The client that asks for a broken file is told what is wrong with it.
    .flatMap((name) => orUndefined(() => readSettingsFile(join(folder, name)).flat()) ?? [])
    .find(({ key }) => SERVER_KEY.test(key));
  return written && `${written.origin} sets ${written.key} for this server in another profile`;
}
