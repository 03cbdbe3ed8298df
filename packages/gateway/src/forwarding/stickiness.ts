import { createHash } from 'node:crypto';
import type { Server } from '@rollcall/balancer';
import { parseCookie, stringifySetCookie } from 'cookie';
import { originOf } from '../request/browsers';
import type { RequestContext } from '../request/context';

export interface StickyCaller {
  readonly pinnedAmong: (servers: readonly Server[]) => Server | undefined;
  /** Tells the caller of the instance that has answered, unless it knows. */
  readonly pin: (server: Server) => void;
}

/** Keeps each caller of one service with one instance, by a cookie that every gateway reads alike. */
export class Stickiness {
  readonly #cookie: string;
  readonly #byMark = new WeakMap<readonly Server[], Map<string, Server>>();

  /** `idCookie` is one in which callers name an instance by its id, as they do for Spring. */
  constructor(
    private readonly service: string,
    private readonly idCookie: string | undefined,
  ) {
    this.#cookie = `rollcall-sticky-${service.replace(/[^\w.-]/g, '_')}`;
  }

  of(context: RequestContext): StickyCaller {
    // As the caller sent them, since a route may drop them.
    const cookies = parseCookie(context.incoming.headers.cookie ?? '');
    const held = cookies[this.#cookie];
    const id = this.idCookie && cookies[this.idCookie];
    return {
      pinnedAmong: (servers) => {
        const known = this.#marksOf(servers);
        return (id ? known.get(this.#markOf(id)) : undefined) ?? known.get(held ?? '');
      },
      pin: (server) => {
        const mark = this.#markOf(server.id);
        if (mark === held) return;
        const secure = originOf(context).startsWith('https:');
        const line = stringifySetCookie(this.#cookie, mark, { path: '/', httpOnly: true, sameSite: 'lax', secure });
        context.ownCookies = [...context.ownCookies, line];
      },
    };
  }

  #marksOf(servers: readonly Server[]): Map<string, Server> {
    let known = this.#byMark.get(servers);
    if (!known)
      this.#byMark.set(servers, (known = new Map(servers.map((server) => [this.#markOf(server.id), server]))));
    return known;
  }

  #markOf(id: string): string {
    return createHash('sha256').update(`${this.service} ${id}`).digest('base64url').slice(0, 22);
  }
}
