import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { RollcallError } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import type { Property, Source } from '@rollcall/settings';
import { profileVariants } from '@rollcall/settings/files';
import { parseServedFile } from '@rollcall/settings/formats';
import { activeProfiles, isActive, platformOf, widened } from '@rollcall/settings/profiles';
import { environmentSource, Placeholders, property } from '@rollcall/settings/sources';
import { LRUCache } from 'lru-cache';
import type { PropertySource } from '../environment';
import { FileAccess } from './file-access';
import type { Warn } from './file-tree';
import { type Candidate, candidatesFor, importsIn } from './imports';
import { type Location, placesFor } from './locations';
import type { PlainFile, Query } from './repository';

const IMPORT_KEY = /^spring\.config\.import(\[\d+\])?$/i;
const PLACEHOLDER = /\$\{[^}]*\}?/;
const MAX_CACHED_BYTES = 8 * 1024 * 1024;

interface Found extends Candidate {
  readonly documents: Property[][];
}

/** What holds for the whole of one query. */
interface Search {
  readonly names: readonly string[];
  readonly access: FileAccess;
  /** What placeholders in imports and includes see before the files: the query, and the server's variables. */
  readonly outer: readonly Source[];
}

interface Walk extends Search {
  readonly platform: string;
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
  /** Without the variables for which a query has values of its own. */
  readonly #environment = environmentSource({
    ...process.env,
    SPRING_PROFILES_ACTIVE: undefined,
    SPRING_CONFIG_NAME: undefined,
  });

  constructor(private readonly warn: Warn) {}

  /** `locations` run from the lowest priority to the highest, and the result the other way. */
  async sources(locations: readonly Location[], { apps, profiles: asked, scope }: Query): Promise<PropertySource[]> {
    const names = [...new Set(['application', ...apps])];
    const access = new FileAccess(locations, scope);
    const named = (profile?: string): Promise<Found[]> => this.#readAll(access.named(names, profile));
    const outer = this.#outerSources(names, asked);
    const search = { names, outer, access };
    const plain = await named();
    // The files themselves may add profiles, by `include` and `group`.
    const unconditional = await this.#walk(plain, search, undefined);
    let profiles = activeProfiles(unconditional, { requested: asked, outer });
    for (;;) {
      const profiled = await Promise.all(profiles.map((profile) => named(profile)));
      const sources = await this.#walk([...plain, ...profiled.flat()], search, profiles);
      const wider = widened(profiles, unconditional, { outer, including: sources });
      if (!wider) return sources;
      profiles = wider;
    }
  }

  /** As in Spring, the first location wins here, and within it the first profile. */
  async file(locations: readonly Location[], { profiles }: Query, path: string): Promise<PlainFile | undefined> {
    const variants = profiles.flatMap((profile) =>
      profile === 'default' ? [] : profileVariants(path, profile).map((variant) => ({ variant, profile })),
    );
    const wanted = [...variants, { variant: path, profile: undefined }];
    const paths = wanted.map(({ variant }) => variant);
    for (const { tree, folder, isAppsOwn } of placesFor(locations, paths)) {
      for (const { variant, profile } of wanted) {
        const file = await tree.read(posix.join(folder, variant));
        if (file) return { ...file, isAppsOwn, profile };
      }
    }
    return undefined;
  }

  #outerSources(names: readonly string[], profiles: readonly string[]): Source[] {
    const query = { 'spring.profiles.active': profiles.join(), 'spring.config.name': names.join() };
    const properties = Object.entries(query).map(([key, text]) => property(key, text, 'the request'));
    return [{ properties }, this.#environment];
  }

  async #walk(files: Found[], search: Search, profiles: Walk['profiles']): Promise<PropertySource[]> {
    const documents = files.flatMap((file) => file.documents.map((properties) => ({ properties }))).reverse();
    const everywhere = documents.filter((document) => isActive(document, undefined, 'none'));
    const platform = platformOf([this.#environment, ...everywhere], process.env);
    const known = documents.filter((document) => isActive(document, profiles, platform));
    const walk: Walk = { ...search, platform, profiles, seen: new Set(), known, variants: [] };
    const sources = await this.#expand(files, walk);
    while (walk.variants.length > 0) sources.push(...(await this.#expand(walk.variants.splice(0), walk)));
    return sources.reverse();
  }

  /** The documents that apply, each followed by what it imports. Lowest priority first. */
  async #expand(files: readonly Found[], walk: Walk): Promise<PropertySource[]> {
    const { platform, profiles, seen, known } = walk;
    const sources: PropertySource[] = [];
    for (const file of files) {
      const name = file.tree.name + file.path;
      if (seen.has(name)) continue;
      seen.add(name);
      for (const [index, properties] of file.documents.entries()) {
        if (!isActive({ properties }, profiles, platform)) continue;
        sources.push({ name: file.documents.length > 1 ? `${name} (document #${index})` : name, properties });
        if (!known.some((source) => source.properties === properties)) known.unshift({ properties });
        for (const declaration of properties.filter(({ key }) => IMPORT_KEY.test(key)))
          sources.push(...(await this.#expand(await this.#imports(file, declaration, walk), walk)));
      }
    }
    return sources;
  }

  /** Only paths within the repository are followed. Any other import is served as a key, for the client to act on. */
  async #imports(from: Found, declaration: Property, walk: Walk): Promise<Found[]> {
    const { names, profiles, outer, known, variants, access } = walk;
    const { origin, text } = declaration;
    const resolved = new Placeholders([...outer, ...known], { isServing: true }).valueOf(declaration);
    // What a placeholder stands for may be a secret, and so may the address after a scheme.
    const shown = (part: string): string => quote(text.includes(part) ? part : (PLACEHOLDER.exec(text)?.[0] ?? ''));
    const found: Found[] = [];
    for (const { target, isOptional } of importsIn(resolved)) {
      const foreign = (/^[^/$]*:/.exec(target) ?? PLACEHOLDER.exec(target))?.[0];
      if (foreign !== undefined) {
        if (profiles)
          this.warn(`${origin}: an import with ${shown(foreign)} is not read here, and is left to the client.`);
        continue;
      }
      const isShared = from.isShared === true && !text.includes('${');
      const candidates = (await candidatesFor(target, { from, declaration }, names)).map((candidate) =>
        access.imported({ ...candidate, isShared }),
      );
      const files = await this.#readAll(candidates);
      const profiled = await this.#readAll(
        (profiles ?? []).flatMap((profile) => candidates.flatMap((candidate) => access.variants(candidate, profile))),
      );
      found.push(...files);
      variants.push(...profiled);
      // A profile's file may yet change a placeholder, so only the second walk can tell that something is missing.
      if (files.length > 0 || isOptional || !profiles) continue;
      if (target.endsWith('/')) {
        if (profiled.length === 0)
          this.warn(`${origin}: the imported folder ${shown(target)} has no settings for ${names.join(' or ')}.`);
      } else if (text.includes('${')) {
        this.warn(`${origin}: an import with ${shown(target)} is not in the repository, and is left to the client.`);
      } else {
        throw new RollcallError(
          'INVALID_SETTING',
          `${origin}: ${quote(target)} is imported, and is not in the repository.`,
        );
      }
    }
    return found;
  }

  async #readAll(candidates: readonly Candidate[]): Promise<Found[]> {
    const found: Found[] = [];
    for (const candidate of candidates) {
      const file = await candidate.tree.read(candidate.path);
      if (file) candidate.admit?.();
      const documents = file && this.#parse(file.bytes, candidate);
      if (documents) found.push({ ...candidate, documents });
      else if (file) this.warn(`${candidate.path} is no <properties> document, so it is served only as a plain file.`);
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
}
