import type { Application, Instance } from '@rollcall/core';
import { AppTable } from './app-table';

interface Entry {
  readonly instance: Instance;
  readonly atMs: number;
}

/** The latest change to each instance that changed recently. Every polling client gets the whole window. */
export class DeltaWindow {
  readonly #table = new AppTable<Entry>((entry) => entry.instance);
  readonly #oldestFirst = new Set<Entry>();
  readonly #retentionMs: number;
  readonly #maxEntries: number;
  #version = 1;

  constructor(retentionMs: number, maxEntries: number) {
    this.#retentionMs = retentionMs;
    this.#maxEntries = maxEntries;
  }

  /** Rises with every change: Python's client skips a delta whose version and hash code it has seen. */
  get version(): number {
    return this.#version;
  }

  applications(): readonly Application[] {
    return this.#table.applications();
  }

  record(instance: Instance, nowMs: number): void {
    const earlier = this.#table.get(instance.app, instance.id);
    if (earlier) this.#oldestFirst.delete(earlier);
    const entry = { instance, atMs: nowMs };
    this.#table.set(instance.app, instance.id, entry);
    this.#oldestFirst.add(entry);
    this.#version++;
    if (this.#table.size > this.#maxEntries) this.trim(nowMs);
  }

  trim(nowMs: number): void {
    for (const entry of this.#oldestFirst) {
      if (nowMs - entry.atMs <= this.#retentionMs && this.#table.size <= this.#maxEntries) return;
      this.#oldestFirst.delete(entry);
      this.#table.delete(entry.instance.app, entry.instance.id);
    }
  }
}
