import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf, quote } from '@rollcall/core/errors';
import { unescaped } from '@rollcall/core/text';
import { readBounded } from '../formats/settings-file';
import { invalidAt, type Property } from '../sources/property';

/** Spring's `classpath:` is where the settings file itself lies. */
export function locate(location: string, file: string | undefined): string {
  const [, scheme, path = ''] = /^(?:optional:)?(?:(classpath|file):(?:\/\/)?)?(.*)$/s.exec(location) ?? [];
  // Spring takes a backslash for a slash on every system.
  const withSlashes = path.replaceAll('\\', '/');
  if (scheme === 'classpath') return join(dirname(file ?? '.'), withSlashes);
  // A URI has %20 for a space, but a name may also hold those very characters.
  return scheme === 'file' && /[%\\]/.test(path) && !existsSync(path) ? unescaped(withSlashes) : path;
}

/** Undefined for PEM text, which stands in place of a path. */
export function namedPath(text: string, property: Property): string | undefined {
  return text.includes('-----BEGIN') ? undefined : locate(text, property.file);
}

export function readNamedFile(text: string, property: Property): Buffer {
  const path = namedPath(text, property);
  if (path === undefined) return Buffer.from(text);
  try {
    return readBounded(path);
  } catch (error) {
    throw invalidAt(property.origin, `${property.key} names ${quote(path)}, which cannot be read. ${messageOf(error)}`);
  }
}
