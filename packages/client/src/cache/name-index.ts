import type { Instance } from '@rollcall/core';

const NONE: readonly Instance[] = Object.freeze([]);

interface Group {
  readonly members: Set<Instance>;
  /** Filtered views, dropped when the members change. */
  readonly views: Map<string, readonly Instance[]>;
}

/** Instances under case-insensitive names. An answer stays the same array until its group changes. */
export class NameIndex {
  readonly #groups = new Map<string, Group>();
  readonly #namesOf: (instance: Instance) => string[];
  #names: readonly string[] | undefined;

  constructor(namesOf: (instance: Instance) => string[]) {
    this.#namesOf = (instance) => namesOf(instance).map((name) => name.toLowerCase());
  }

  has(name: string): boolean {
    return this.#groups.has(name.toLowerCase());
  }

  names(): readonly string[] {
    return (this.#names ??= Object.freeze([...this.#groups.keys()].sort()));
  }

  /** `view` names the filter, so that its result can be kept. */
  find(name: string, view: string, keep: (instance: Instance) => boolean): readonly Instance[] {
    const group = this.#groups.get(name.toLowerCase());
    if (!group) return NONE;
    let found = group.views.get(view);
    if (!found) group.views.set(view, (found = Object.freeze([...group.members].filter(keep))));
    return found;
  }

  move(from: Instance | undefined, to: Instance | undefined): void {
    if (to) for (const name of this.#namesOf(to)) this.#edit(name, (members) => members.add(to));
    if (from) for (const name of this.#namesOf(from)) this.#edit(name, (members) => members.delete(from));
  }

  #edit(name: string, edit: (members: Set<Instance>) => unknown): void {
    const group = this.#groups.get(name) ?? { members: new Set<Instance>(), views: new Map() };
    const groupCount = this.#groups.size;
    edit(group.members);
    group.views.clear();
    if (group.members.size > 0) this.#groups.set(name, group);
    else this.#groups.delete(name);
    if (this.#groups.size !== groupCount) this.#names = undefined;
  }
}
