import type { Server } from './server';

/** Picks the server for one request. A rule may keep state, so give each balancer its own. */
export interface IRule {
  /** `servers` is never empty. */
  choose(servers: readonly Server[]): Server | undefined;
}

export function roundRobin(): IRule {
  let turn = 0;
  return { choose: (servers) => servers[turn++ % servers.length] };
}
