import { quote, RollcallError } from '@rollcall/core';
import { type IRule, roundRobin } from './rule';
import type { Server } from './server';
import type { ServerList } from './server-list';

export interface LoadBalancerOptions {
  /** The service's name, for messages. */
  name: string;
  serverList: ServerList;
  /** Default: round robin. */
  rule?: IRule;
}

export class LoadBalancer {
  readonly name: string;
  readonly #serverList: ServerList;
  readonly #rule: IRule;

  constructor({ name, serverList, rule = roundRobin() }: LoadBalancerOptions) {
    this.name = name;
    this.#serverList = serverList;
    this.#rule = rule;
  }

  choose(): Server | undefined {
    const servers = this.#serverList.servers();
    return servers.length > 0 ? this.#rule.choose(servers) : undefined;
  }

  /** Chooses a server and sends to it. Rejects with `NO_INSTANCE` if there is none. */
  async execute<Result>(send: (server: Server) => Promise<Result>): Promise<Result> {
    const server = this.choose();
    if (server) return send(server);
    throw new RollcallError('NO_INSTANCE', `No instance of ${quote(this.name)} is up. Check that one is registered.`);
  }
}
