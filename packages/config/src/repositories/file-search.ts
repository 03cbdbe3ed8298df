import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { RollcallError } from '@rollcall/core';
import { quote } from '@rollcall/core/internal';
import type { Property } from '@rollcall/settings';
import { activeProfiles, EXTENSIONS, isActive, parseSettingsFile, property } from '@rollcall/settings/internal';
import { LRUCache } from 'lru-cache';
import type { PropertySource } from '../environment';
import type { FileTree, Location } from './file-tree';
import type { PlainFile, Query } from './repository';

const IMPORT_KEY = /^spring\.config\.import(\[\d+\])?$/;
const MAX_CACHED_BYTES = 8 * 1024 * 1024;

/** Finds the files that Spring would read for a query, in Spring's order. */
export class FileSearch {
  readonly #parsed = new LRUCache<string, Property[][]>({ max: 10_000, maxSize: MAX_CACHED_BYTES });

  /** `locations` run from the lowest priority to the highest, and the result the other way. */
  async sources(locations: readonly Location[], { apps, profiles: asked }: Query): Promise<PropertySource[]> {
    const names = [...new Set(['application', ...apps])];
    const named = (suffix: string): Promise<Found[]> =>
      this.#readAll(
        locations.flatMap(({ tree, folder }) =>
          names.flatMap((name) =>
            EXTENSIONS.map((extension) => ({ tree, path: posix.join(folder, name + suffix + extension) })),
          ),
        ),
      );
    const plain = await named('');
    // The files themselves may add profiles, by `include` and `group`.
    const request = { properties: [property('spring.profiles.active', asked.join(), 'the request')] };
    const profiles = activeProfiles([
      request,
      ...(await this.#expand(plain, { seen: new Set(), variants: [] })).reverse(),
    ]);
    const profiled = await Promise.all(profiles.map((profile) => named(`-${profile}`)));
    const walk: Walk = { profiles, seen: new Set(), variants: [] };
    const sources = await this.#expand([...plain, ...profiled.flat()], walk);
    while (walk.variants.length > 0) sources.push(...(await this.#expand(walk.variants.splice(0), walk)));
    return sources.reverse();
  }

  /** As in Spring, the first location wins here, and within it the first profile. */
  async file(locations: readonly Location[], { profiles }: Query, path: string): Promise<PlainFile | undefined> {
    const candidates = [...profiles.filter((name) => name !== 'default').map((name) => withProfile(path, name)), path];
    for (const { tree, folder } of locations) {
      for (const candidate of candidates) {
        const file = await tree.read(posix.join(folder, candidate));
        if (file) return file;
      }
    }
    return undefined;
  }

  /** The documents that apply, each followed by what it imports. Lowest priority first. */
  async #expand(files: readonly Found[], walk: Walk): Promise<PropertySource[]> {
    const { profiles, seen } = walk;
    const sources: PropertySource[] = [];
    for (const file of files) {
      const name = file.tree.name + file.path;
      if (seen.has(name)) continue;
      seen.add(name);
      for (const [index, properties] of file.documents.entries()) {
        if (!isActive({ properties }, profiles, process.env)) continue;
        sources.push({ name: file.documents.length > 1 ? `${name} (document #${index})` : name, properties });
        for (const declaration of properties.filter(({ key }) => IMPORT_KEY.test(key))) {
          sources.push(...(await this.#expand(await this.#imports(file, declaration, walk), walk)));
        }
      }
    }
    return sources;
  }

  /** Only paths within the repository are followed. An import with a scheme or a placeholder is left for the client. */
  async #imports(
    { tree, path: from }: Found,
    { text, origin }: Property,
    { profiles = [], variants }: Walk,
  ): Promise<Found[]> {
    const found: Found[] = [];
    for (const location of text.split(',').map((each) => each.trim())) {
      const target = location.replace(/^optional:/, '');
      if (target === '' || /:|\$\{/.test(target)) continue;
      const path = posix.isAbsolute(target) ? target : posix.join(posix.dirname(from), target);
      const files = await this.#readAll([{ tree, path }]);
      variants.push(...(await this.#readAll(profiles.map((name) => ({ tree, path: withProfile(path, name) })))));
      if (files.length === 0 && target === location) {
        throw new RollcallError(
          'INVALID_SETTING',
          `${origin}: ${quote(target)} is imported, and is not in the repository.`,
        );
      }
      found.push(...files);
    }
    return found;
  }

  async #readAll(candidates: readonly Omit<Found, 'documents'>[]): Promise<Found[]> {
    const found: Found[] = [];
    for (const { tree, path } of candidates) {
      const file = await tree.read(path);
      if (file) found.push({ tree, path, documents: this.#parse(file.bytes, path) });
    }
    return found;
  }

  #parse(bytes: Buffer, path: string): Property[][] {
    const key = `${createHash('sha256').update(bytes).digest('base64')} ${path}`;
    const known = this.#parsed.get(key);
    if (known) return known;
    const documents = parseSettingsFile(bytes, path).filter((properties) => properties.length > 0);
    this.#parsed.set(key, documents, { size: bytes.length + 1 });
    return documents;
  }
}

interface Walk {
  /** Undefined while they are not yet known. */
  readonly profiles?: readonly string[];
  readonly seen: Set<string>;
  /** The profile files of what was imported, which Spring ranks above all others. */
  readonly variants: Found[];
}

interface Found {
  readonly tree: FileTree;
  readonly path: string;
  readonly documents: Property[][];
}

function withProfile(path: string, profile: string): string {
  const extension = posix.extname(path);
  return `${path.slice(0, path.length - extension.length)}-${profile}${extension}`;
}
