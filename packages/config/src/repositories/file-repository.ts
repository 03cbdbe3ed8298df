import type { Logger } from '@rollcall/core';
import { warningOnce } from '@rollcall/core/logging';
import type { Environment } from '../environment';
import { FileSearch } from './file-search';
import type { Warn } from './file-tree';
import type { Location } from './locations';
import type { PlainFile, Query } from './repository';

/** A repository of files. A subclass says which folders a query leads to, and this reads them as Spring would. */
export abstract class FileRepository {
  /** @internal */
  protected readonly warn: Warn;
  readonly #search: FileSearch;

  constructor(logger: Logger) {
    this.warn = warningOnce(logger);
    this.#search = new FileSearch(this.warn);
  }

  async environment(query: Query): Promise<Environment> {
    const { version, locations } = await this.locationsFor(query);
    return { version, sources: await this.#search.sources(locations, query) };
  }

  async file(query: Query, path: string): Promise<PlainFile | undefined> {
    return this.#search.file((await this.locationsFor(query)).locations, query, path);
  }

  /** @internal The folders to search, lowest priority first, and the commit or revision that they belong to. */
  protected abstract locationsFor(query: Query): Promise<{ version?: string; locations: Location[] }>;
}
