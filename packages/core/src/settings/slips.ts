import { nearestName } from '../text/nearest';
import { relaxed, type SettingsReader } from './settings-schema';

/**
 * Throws for a key under the prefix that looks like a known one, and is not. It is for keys whose absence leaves a door
 * open, in a program that may never review its settings. `others` are names to look at beside those in the files.
 */
export function refuseSlips(
  settings: SettingsReader,
  prefix: string,
  known: readonly string[],
  others: readonly string[] = [],
): void {
  for (const name of [...settings.names(prefix, { withoutEnvironment: true }), ...others]) {
    const meant = nearestName(name, known);
    if (meant && relaxed(meant) !== relaxed(name))
      throw settings.refuse(`${prefix}.${name}`, `is not a known setting; did you mean ${prefix}.${meant}?`);
  }
}
