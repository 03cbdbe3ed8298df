import { resolve, sep } from 'node:path';
import { RollcallError } from '@rollcall/core';
import { option, type OptionsOf, type Resolved, resolveOptions } from '@rollcall/core/options';
import { DirectoryTree } from './directory-tree';
import { FileRepository } from './file-repository';
import { type Location, locationsAt } from './locations';
import { isTemplate, type Query, type Repository, type RepositoryHealth } from './repository';

export const DIRECTORY_OPTIONS = {
  /** Folders; the last wins. They may hold `{application}`, `{profile}`, `{label}`, `*` and `**`. */
  locations: option.list({ required: true }),
  /** The label of a request that names none. */
  defaultLabel: option.text({ default: 'master', key: 'default-label' }),
  /** Whether a folder named as the label is searched too. */
  addLabelLocations: option.flag({ default: true, key: 'add-label-locations' }),
  /** For health. */
  name: option.text({ default: 'native' }),
  logger: option.logger,
};

export interface DirectoryOptions extends OptionsOf<typeof DIRECTORY_OPTIONS> {}

/** Files on disk, read afresh for each request. Spring calls it `native`. */
export class DirectoryRepository extends FileRepository implements Repository {
  readonly #options: Resolved<typeof DIRECTORY_OPTIONS>;
  /** `pattern` is what follows the last folder that does not depend on the request. */
  readonly #roots: { tree: DirectoryTree; pattern: string }[];

  constructor(given: DirectoryOptions) {
    const options = resolveOptions('A directory repository', DIRECTORY_OPTIONS, given);
    super(options.logger);
    this.#options = options;
    this.#roots = options.locations.map((location) => {
      const steps = location.split(sep === '/' ? '/' : /[/\\]/);
      const first = steps.findIndex((step) => isTemplate(step) || step.includes('*'));
      const pattern = first < 0 ? '' : steps.splice(first).join('/');
      const root = resolve(steps.map((step) => `${step}/`).join(''));
      const name = `file:${root.split(sep).join('/').replace(/\/?$/, '/')}`;
      return { tree: new DirectoryTree(root, name, this.warn), pattern };
    });
  }

  async start(): Promise<void> {
    if (await this.#isPresent()) return;
    const list = this.#options.locations.join(', ');
    throw new RollcallError('START_FAILED', `There is no folder at ${list}; check the path.`);
  }

  async health(): Promise<RepositoryHealth[]> {
    return [{ name: this.#options.name, state: (await this.#isPresent()) ? 'up' : 'down' }];
  }

  async #isPresent(): Promise<boolean> {
    return (await Promise.all(this.#roots.map(({ tree }) => tree.isFolder('')))).includes(true);
  }

  /** @internal */
  protected async locationsFor(query: Query): Promise<{ locations: Location[] }> {
    // An empty answer would tell every client that it has no settings.
    if (!(await this.#isPresent()))
      throw new RollcallError('REPOSITORY_UNREACHABLE', 'The folder of settings is gone.');
    const { defaultLabel, addLabelLocations } = this.#options;
    const labelled = { ...query, label: query.label ?? defaultLabel };
    const byLabel = this.#roots.filter(({ pattern }) => addLabelLocations && pattern === '');
    const all = [...this.#roots, ...byLabel.map(({ tree }) => ({ tree, pattern: '{label}' }))];
    const patterns = all.map(({ pattern }) => pattern);
    query.scope?.requireSafeTemplates(patterns, {
      ...query,
      label: query.label === defaultLabel ? undefined : query.label,
    });
    const found = all.map(({ tree, pattern }) => locationsAt(tree, pattern, labelled));
    return { locations: (await Promise.all(found)).flat() };
  }
}
