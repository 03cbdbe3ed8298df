import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import type { StateFileOptions } from '@rollcall/registry';

// prettier-ignore
export const STATE_SETTINGS = {
  path: { key: 'rollcall.registry.state-file', type: 'text', about: "Where to keep instances and operators' changes over a restart. Default `$XDG_STATE_HOME/rollcall/registry-<port>.json`." },
  isKept: { key: 'rollcall.registry.keep-state', type: 'boolean', about: 'False keeps no state file; `--no-state`. Default true.' },
} as const satisfies SettingsSchema;

export function stateFileOptionsFrom(settings: SettingsReader, port: number): StateFileOptions | undefined {
  const { path, isKept = true } = settings.read(STATE_SETTINGS);
  if (path !== undefined && !isKept)
    throw settings.refuse(STATE_SETTINGS.isKept, 'cannot go with a state file that is named; choose one');
  if (path !== undefined) return { path };
  // The default file is named after the port, so a registry on a random port would never find it again.
  if (!isKept || port === 0) return undefined;
  // The XDG specification says to pass over a relative path.
  const { XDG_STATE_HOME: stated = '' } = process.env;
  const home = isAbsolute(stated) ? stated : join(homedir(), '.local', 'state');
  return { path: join(home, 'rollcall', `registry-${port}.json`), restores: 'recent' };
}
