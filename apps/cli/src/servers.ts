import type { ServerProgram, ServerReview } from '@rollcall/server';

/** What a gateway's settings come to. */
export interface Listings {
  guards: string[];
  access: string[];
  defaultFilters: string[];
  routes: { id: string; matches: string[]; uri: string; filters: string[] }[];
}

type Review = ServerReview & Partial<Listings>;

/** A server's code is loaded only when it is the one asked for, which keeps start-up short. */
export const SERVERS: Record<
  'registry' | 'gateway' | 'config-server',
  { port: number; load: () => Promise<ServerProgram<Review>> }
> = {
  registry: { port: 8761, load: () => import('@rollcall/registry-server') },
  gateway: { port: 8080, load: () => import('@rollcall/gateway-server') },
  'config-server': { port: 8888, load: () => import('@rollcall/config-server') },
};
