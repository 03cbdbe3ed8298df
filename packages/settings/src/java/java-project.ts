import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { orUndefined } from '@rollcall/core/errors';
import { readBounded } from '../formats/settings-file';

const BUILD_FILES = ['pom.xml', 'build.gradle', 'build.gradle.kts'];
/** From src/main/resources/config, the project is four folders up. */
const MAX_CLIMB = 4;

/** The build file of the Maven or Gradle project that a settings file lies in. */
export function buildFileAbove(file: string, names = BUILD_FILES): string | undefined {
  let folder = dirname(resolve(file));
  for (let climbed = 0; climbed <= MAX_CLIMB; climbed++, folder = dirname(folder)) {
    const found = names.map((name) => join(folder, name)).find((path) => existsSync(path));
    if (found) return found;
  }
  return undefined;
}

/** A project's files only add to what the settings say, so one that cannot be read is taken to be empty. */
export function textOf(file: string): string {
  return orUndefined(() => readBounded(file).toString()) ?? '';
}
