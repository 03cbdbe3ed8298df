import type { TlsOptions } from 'node:tls';
import type { Breakers } from '@rollcall/breaker';
import type { Logger, ShortTermStore } from '@rollcall/core';
import type { Settings } from '@rollcall/settings';
import type { BoundAddress, HttpListener, ListenOptions } from '@rollcall/wire/serving';
import type { Registry } from 'prom-client';

export interface Certificates {
  /** For callers. */
  server: TlsOptions | undefined;
  /** For services. */
  upstream: TlsOptions;
}

/** The port that callers use, and all that stands behind it: in this process, or in workers. */
export interface Front<Report> {
  listen: (address: ListenOptions) => Promise<BoundAddress>;
  /** Rejects, and leaves the rules as they were, if the settings cannot be used. */
  apply: (edited: Settings) => Promise<void>;
  renew: (renewed: Partial<Certificates>) => void;
  /** What each process that serves traffic has to show. There is at least one answer. */
  report: <Part extends keyof Report & string>(part: Part) => Promise<Report[Part][]>;
  stop: (deadline: AbortSignal) => Promise<void>;
}

export interface LocalFront<Report> extends Front<Report> {
  listener: HttpListener;
  /** Writes that outdate what is cached. `share` tells the other workers of one, and `add` hears of theirs. */
  writes: { add(places: readonly string[]): void; share?: (places: readonly string[]) => Promise<unknown> };
  apply: (edited: Settings, settingsLogger?: Logger) => Promise<void>;
}

export interface FrontParts {
  settings: Settings;
  /** The rules come from these, if there has been an edit since the start. */
  edited?: Settings;
  certificates: Certificates;
  /** What all the workers have in common, if there are any. */
  sharedStore?: ShortTermStore;
  breakers: Breakers;
  metrics: Registry;
  logger: Logger;
  /** For findings about the settings. It is silent in all workers but one, so that each is logged once. */
  settingsLogger: Logger;
}
