import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { type Logger, RollcallError } from '@rollcall/core';
import { quote, silentLogger } from '@rollcall/core/internal';
import type { Property, Source } from '@rollcall/settings';
import { activeProfiles, isActive, parseServedFile, Placeholders } from '@rollcall/settings/internal';
import { LRUCache } from 'lru-cache';
import type { PropertySource } from '../environment';
import type { Location } from './file-tree';
import { type Candidate, candidatesFor, importsIn, namedIn, withProfile } from './imports';
import type { PlainFile, Query } from './repository';

const IMPORT_KEY = /^spring\.config\.import(\[\d+\])?$/;
const MAX_CACHED_BYTES = 8 * 1024 * 1024;

interface Found extends Candidate {
  readonly documents: Property[][];
}

interface Walk {
  readonly names: readonly string[];
  /** Undefined while they are not yet known. */
  readonly profiles?: readonly string[];
  readonly seen: Set<string>;
  /** What an import's placeholders can refer to, highest priority first. */
  readonly known: Source[];
  /** The profile files of what was imported, which Spring ranks above all others. */
  readonly variants: Found[];
}

/** Finds the files that Spring would read for a query, in Spring's order. */
export class FileSearch {
  readonly #parsed = new LRUCache<string, { documents?: Property[][] }>({ max: 10_000, maxSize: MAX_CACHED_BYTES });
  /** Every client repeats its request every few seconds. */
  readonly #warned = new LRUCache<string, true>({ max: 1_000 });

  constructor(private readonly logger: Logger = silentLogger) {}

  /** `locations` run from the lowest priority to the highest, and the result the other way. */
  async sources(locations: readonly Location[], { apps, profiles: asked }: Query): Promise<PropertySource[]> {
    const names = [...new Set(['application', ...apps])];
    const named = (suffix: string): Promise<Found[]> =>
      this.#readAll(
        locations.flatMap(({ tree, folder }) =>
          namedIn(
            tree,
            folder,
            names.map((name) => name + suffix),
          ),
        ),
      );
    const plain = await named('');
    // The files themselves may add profiles, by `include` and `group`.
    const profiles = activeProfiles(await this.#walk(plain, names, undefined), asked);
    const profiled = await Promise.all(profiles.map((profile) => named(`-${profile}`)));
    return this.#walk([...plain, ...profiled.flat()], names, profiles);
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

  async #walk(files: Found[], names: readonly string[], profiles: Walk['profiles']): Promise<PropertySource[]> {
    const documents = files.flatMap((file) => file.documents.map((properties) => ({ properties })));
    const known = documents.filter((document) => isActive(document, profiles, process.env)).reverse();
    const walk: Walk = { names, profiles, seen: new Set(), known, variants: [] };
    const sources = await this.#expand(files, walk);
    while (walk.variants.length > 0) sources.push(...(await this.#expand(walk.variants.splice(0), walk)));
    return sources.reverse();
  }

  /** The documents that apply, each followed by what it imports. Lowest priority first. */
  async #expand(files: readonly Found[], walk: Walk): Promise<PropertySource[]> {
    const { profiles, seen, known } = walk;
    const sources: PropertySource[] = [];
    for (const file of files) {
      const name = file.tree.name + file.path;
      if (seen.has(name)) continue;
      seen.add(name);
      for (const [index, properties] of file.documents.entries()) {
        if (!isActive({ properties }, profiles, process.env)) continue;
        sources.push({ name: file.documents.length > 1 ? `${name} (document #${index})` : name, properties });
        if (!known.some((source) => source.properties === properties)) known.unshift({ properties });
        for (const declaration of properties.filter(({ key }) => IMPORT_KEY.test(key)))
          sources.push(...(await this.#expand(await this.#imports(file, declaration, walk), walk)));
      }
    }
    return sources;
  }

  /** Only paths within the repository are followed. Any other import is served as a key, for the client to act on. */
  async #imports(from: Found, declaration: Property, { names, profiles, known, variants }: Walk): Promise<Found[]> {
    const { origin } = declaration;
    const found: Found[] = [];
    for (const { target, isOptional } of importsIn(new Placeholders(known, { isServing: true }).valueOf(declaration))) {
      // A scheme's address may hold a password.
      const foreign = /\$\{[^}]*\}?|^[^/]*:/.exec(target)?.[0];
      if (foreign !== undefined) {
        if (profiles)
          this.#warn(`${origin}: an import with ${quote(foreign)} is not read here, and is left to the client.`);
        continue;
      }
      const candidates = await candidatesFor(target, from, names);
      const files = await this.#readAll(candidates);
      const profiled = await this.#readAll(
        (profiles ?? []).flatMap((name) => candidates.map((each) => ({ ...each, path: withProfile(each.path, name) }))),
      );
      found.push(...files);
      variants.push(...profiled);
      // A profile's file may yet change a placeholder, so only the second walk can tell that something is missing.
      if (files.length > 0 || isOptional || !profiles) continue;
      const missing = `${origin}: ${quote(target)} is imported, and is not in the repository.`;
      if (target.endsWith('/')) {
        if (profiled.length === 0)
          this.#warn(`${origin}: the imported folder ${quote(target)} has no settings for ${names.join(' or ')}.`);
      } else if (declaration.text.includes('${'))
        this.#warn(`${missing} The client may resolve its placeholder otherwise.`);
      else throw new RollcallError('INVALID_SETTING', missing);
    }
    return found;
  }

  async #readAll(candidates: readonly Candidate[]): Promise<Found[]> {
    const found: Found[] = [];
    for (const candidate of candidates) {
      const file = await candidate.tree.read(candidate.path);
      const documents = file && this.#parse(file.bytes, candidate);
      if (documents) found.push({ ...candidate, documents });
      else if (file) this.#warn(`${candidate.path} is no <properties> document, so it is served only as a plain file.`);
    }
    return found;
  }

  #parse(bytes: Buffer, { path, extension }: Candidate): Property[][] | undefined {
    const key = `${createHash('sha256').update(bytes).digest('base64')} ${extension ?? ''} ${path}`;
    const known = this.#parsed.get(key);
    if (known) return known.documents;
    const documents = parseServedFile(bytes, path, extension)?.filter((properties) => properties.length > 0);
    this.#parsed.set(key, { documents }, { size: bytes.length + 1 });
    return documents;
  }

  #warn(message: string): void {
    if (!this.#warned.get(message)) this.logger.warn({}, message);
    this.#warned.set(message, true);
  }
}
