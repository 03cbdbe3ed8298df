import type { Instance } from '@rollcall/core';
import { followedBy, without } from '@rollcall/core/collections';

const NONE: readonly Instance[] = Object.freeze([]);

/** A view that is this many changes behind is dropped, and made again if anyone still asks for it. */
const MAX_CHANGES = 100;

/** The members that pass a filter. It is brought up to date when it is asked for. */
interface View {
  readonly keep: (instance: Instance) => boolean;
  answer: readonly Instance[];
  added: Instance[];
  removed: Instance[];
}

interface Group {
  readonly members: Set<Instance>;
  readonly views: Map<string, View>;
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

  /** `viewName` names the filter, so that its result can be kept. */
  find(name: string, viewName: string, keep: (instance: Instance) => boolean): readonly Instance[] {
    const group = this.#groups.get(name.toLowerCase());
    if (!group) return NONE;
    let view = group.views.get(viewName);
    if (!view) {
      view = { keep, answer: Object.freeze([...group.members].filter(keep)), added: [], removed: [] };
      group.views.set(viewName, view);
    } else if (view.added.length + view.removed.length > 0) {
      view.answer = Object.freeze(without(followedBy(view.answer, view.added.splice(0)), view.removed.splice(0)));
    }
    return view.answer;
  }

  move(from: Instance | undefined, to: Instance | undefined): void {
    if (to) for (const name of new Set(this.#namesOf(to))) this.#edit(name, 'added', to);
    if (from) for (const name of new Set(this.#namesOf(from))) this.#edit(name, 'removed', from);
  }

  #edit(name: string, change: 'added' | 'removed', instance: Instance): void {
    const group: Group = this.#groups.get(name) ?? { members: new Set(), views: new Map() };
    const groupCount = this.#groups.size;
    if (change === 'added') group.members.add(instance);
    else group.members.delete(instance);
    for (const [viewName, view] of group.views) {
      // A record that leaves and comes back as the same object could not be told from one that came and left.
      const isBack = change === 'added' && view.removed.includes(instance);
      if (isBack || (view.keep(instance) && view[change].push(instance) > MAX_CHANGES)) group.views.delete(viewName);
    }
    if (group.members.size > 0) this.#groups.set(name, group);
    else this.#groups.delete(name);
    if (this.#groups.size !== groupCount) this.#names = undefined;
  }
}
