import type { LiveSettings } from '@rollcall/config';
import type { Logger } from '@rollcall/core';
import type { Settings } from '@rollcall/settings';

/** What a server makes of its settings without starting. */
export interface Findings {
  /** Those that it could go on from. Any other is thrown. */
  errors?: string[];
  warnings: string[];
  /** Of keys that are not needed. */
  notes: string[];
  guards?: string[];
  defaultFilters?: string[];
  routes?: { id: string; matches: string[]; uri: string; filters: string[] }[];
}

interface ServerModule {
  stopTimeoutMs: number;
  start(live: LiveSettings, logger: Logger): Promise<() => Promise<void>>;
  check(settings: Settings): Findings | Promise<Findings>;
}

/** A server's code is loaded only when it is the one asked for, which keeps start-up short. */
export const SERVERS: Record<
  'registry' | 'gateway' | 'config-server',
  { port: number; load: () => Promise<ServerModule> }
> = {
  registry: { port: 8761, load: () => import('@rollcall/registry-server') },
  gateway: { port: 8080, load: () => import('@rollcall/gateway-server') },
  'config-server': { port: 8888, load: () => import('@rollcall/config-server') },
};
