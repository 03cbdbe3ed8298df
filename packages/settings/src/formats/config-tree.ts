import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '@rollcall/core/errors';
import { decodeText } from '@rollcall/core/text';
import { invalidAt, property, type Property } from '../sources/property';
import { readBounded } from './settings-file';

const MAX_ENTRIES = 1_000;

/** A folder in which each file holds one value and its path is the key, as Kubernetes and Docker mount secrets. */
export function configTreeFiles(root: string): { path: string; key: string }[] {
  let entries = 0;
  const walk = (folder: string, prefix: string): { path: string; key: string }[] =>
    namesIn(folder).flatMap((name) => {
      const path = join(folder, name);
      // Links may lead in a circle.
      if (++entries > MAX_ENTRIES) throw invalidAt(root, `this config tree has more than ${MAX_ENTRIES} entries.`);
      if (!existsSync(path)) return [];
      const stats = statSync(path);
      if (stats.isDirectory()) return walk(path, `${prefix}${name}.`);
      return stats.isFile() ? { path, key: prefix + name } : [];
    });
  return walk(root, '');
}

export function readTreeValue(path: string, key: string): Property {
  try {
    // Editors and `echo` end a single line with a line break, which is no part of a password.
    const text = decodeText(readBounded(path)).replace(/^([^\r\n]*)\r?\n$/, '$1');
    return property(key, text, path, path);
  } catch (error) {
    throw invalidAt(path, `this file cannot be read. ${messageOf(error)}`, error);
  }
}

/** Kubernetes keeps a volume's real files in folders whose names start with two dots, and links to them. */
function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder)
      .filter((name) => !name.startsWith('..'))
      .sort();
  } catch (error) {
    throw invalidAt(folder, `this config tree cannot be read: ${messageOf(error)}.`, error);
  }
}
