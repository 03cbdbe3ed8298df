import type { Instance } from '@rollcall/core';

const MAX_VERSION_LENGTH = 100;

/** The versions that one app runs. With no instance left it keeps its last, so that a restart is no deploy. */
export class Versions {
  readonly #byId = new Map<string, string | undefined>();
  readonly #counts = new Map<string, number>();
  #lastToLeave: string | undefined;

  has({ id }: Instance): boolean {
    return this.#byId.has(id);
  }

  runs(version: string): boolean {
    return this.#byId.size === 0 ? version === this.#lastToLeave : this.#counts.has(version);
  }

  running(): string[] {
    return this.#byId.size === 0 && this.#lastToLeave !== undefined ? [this.#lastToLeave] : [...this.#counts.keys()];
  }

  add(instance: Instance): void {
    this.remove(instance);
    const version = statedVersionOf(instance);
    this.#byId.set(instance.id, version);
    if (version !== undefined) this.#counts.set(version, (this.#counts.get(version) ?? 0) + 1);
  }

  remove({ id }: Instance): void {
    const version = (this.#lastToLeave = this.#byId.get(id));
    this.#byId.delete(id);
    if (version === undefined) return;
    const left = (this.#counts.get(version) ?? 1) - 1;
    if (left > 0) this.#counts.set(version, left);
    else this.#counts.delete(version);
  }
}

export function statedVersionOf({ metadata }: Instance): string | undefined {
  return metadata.version?.slice(0, MAX_VERSION_LENGTH) || undefined;
}
