import type { Application, Instance } from '@rollcall/core';

/**
 * Entries by app and id. An `Application`, and the list of them, stays the same object until it changes,
 * which lets encoded bodies be cached by identity with nothing to invalidate.
 */
export class AppTable<Entry> {
  readonly #apps = new Map<string, Map<string, Entry>>();
  readonly #views = new Map<string, Application>();
  readonly #toInstance: (entry: Entry) => Instance;
  #list: readonly Application[] | undefined;
  #size = 0;

  constructor(toInstance: (entry: Entry) => Instance) {
    this.#toInstance = toInstance;
  }

  get size(): number {
    return this.#size;
  }

  get(app: string, id: string): Entry | undefined {
    return this.#apps.get(app)?.get(id);
  }

  has(app: string): boolean {
    return this.#apps.has(app);
  }

  entriesByApp(): ReadonlyMap<string, ReadonlyMap<string, Entry>> {
    return this.#apps;
  }

  set(app: string, id: string, entry: Entry): void {
    const entries = this.#apps.get(app) ?? new Map<string, Entry>();
    if (!entries.has(id)) this.#size++;
    this.#apps.set(app, entries.set(id, entry));
    this.#forget(app);
  }

  delete(app: string, id: string): void {
    const entries = this.#apps.get(app);
    if (!entries?.delete(id)) return;
    this.#size--;
    if (entries.size === 0) this.#apps.delete(app);
    this.#forget(app);
  }

  application(name: string): Application | undefined {
    const entries = this.#apps.get(name);
    return entries && this.#view(name, entries);
  }

  applications(): readonly Application[] {
    return (this.#list ??= Array.from(this.#apps, ([name, entries]) => this.#view(name, entries)));
  }

  /** For when entries have changed in place. */
  forgetViews(): void {
    this.#views.clear();
    this.#list = undefined;
  }

  #view(name: string, entries: Map<string, Entry>): Application {
    const view = this.#views.get(name) ?? { name, instances: Array.from(entries.values(), this.#toInstance) };
    this.#views.set(name, view);
    return view;
  }

  #forget(app: string): void {
    this.#views.delete(app);
    this.#list = undefined;
  }
}
