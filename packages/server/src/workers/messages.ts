import type { Socket } from 'node:net';
import type { Snapshot } from '@rollcall/breaker/breakers';
import type { ShortTermStore } from '@rollcall/core';
import type { LogLevel } from '@rollcall/service';
import type { SettingsCopy } from '@rollcall/settings/raw';
import type { Registry } from 'prom-client';
import type { Certificates } from './front';

/** What a worker starts on. */
export interface WorkerStart {
  /** As they were at the server's start. The settings that take a restart come from these. */
  first: SettingsCopy;
  /** The last edit that was good. */
  latest: SettingsCopy | undefined;
  certificates: Certificates;
  logLevel: LogLevel | undefined;
  /** Whether it logs the findings about the settings, which only one of the workers does. */
  speaks: boolean;
}

/** What the first process may ask of a worker. */
export interface Answers {
  start(workerStart: WorkerStart): Promise<void>;
  /** False once it is stopping. */
  pulse(nothing: undefined): boolean;
  /** False if it has left the connection untouched. */
  take(nothing: undefined, socket?: Socket): boolean;
  apply(edit: { settings: SettingsCopy; speaks: boolean }): Promise<void>;
  renew(renewed: Partial<Certificates>): void;
  /** Another worker has passed on a write to these. */
  outdate(places: readonly string[]): void;
  /** The others know of its own write with that number. */
  shared(number: number): void;
  /** The answer to its own use of the store with that number. */
  stored(result: { number: number; value: unknown }): void;
  report(part: string): Promise<unknown[]>;
  metrics(nothing: undefined): ReturnType<Registry['getMetricsAsJSON']>;
  circuits(nothing: undefined): Snapshot;
}

export interface Question {
  id: number;
  topic: keyof Answers;
  argument: unknown;
}

export interface Reply {
  id: number;
  value?: unknown;
  failure?: string;
}

/** What a worker says unasked: that it has passed on a write, which outdates what the others have cached. */
export interface WriteNotice {
  number: number;
  places: readonly string[];
}

/** A worker's use of the store that the first process keeps for all of them. */
export interface StoreUse {
  number: number;
  method: keyof ShortTermStore;
  args: Parameters<ShortTermStore[keyof ShortTermStore]>;
}

export type Notice = WriteNotice | StoreUse;
