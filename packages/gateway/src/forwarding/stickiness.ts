import { createHash } from 'node:crypto';
import type { Server } from '@rollcall/balancer';
import { parseCookie, stringifySetCookie } from 'cookie';
import { originOf } from '../request/browsers';
import type { RequestContext } from '../request/context';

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

  pinnedAmong(context: RequestContext, servers: readonly Server[]): Server | undefined {
    const cookies = cookiesOf(context);
    const id = this.idCookie && cookies[this.idCookie];
    let known = this.#byMark.get(servers);
    if (!known)
      this.#byMark.set(servers, (known = new Map(servers.map((server) => [this.#markOf(server.id), server]))));
    return (id ? known.get(this.#markOf(id)) : undefined) ?? known.get(cookies[this.#cookie] ?? '');
  }

  /** Tells the caller of the instance that has answered, unless it knows. */
  pin(context: RequestContext, { id }: Server): void {
    const mark = this.#markOf(id);
    if (cookiesOf(context)[this.#cookie] === mark) return;
    const secure = originOf(context).startsWith('https:');
    const line = stringifySetCookie(this.#cookie, mark, { path: '/', httpOnly: true, sameSite: 'lax', secure });
    context.ownCookies = [...context.ownCookies, line];
  }

  #markOf(id: string): string {
    return createHash('sha256').update(`${this.service} ${id}`).digest('base64url').slice(0, 22);
  }
}

/** As the caller sent them, since a route may drop them. */
function cookiesOf({ incoming }: RequestContext): Partial<Record<string, string>> {
  return parseCookie(incoming.headers.cookie ?? '');
}
