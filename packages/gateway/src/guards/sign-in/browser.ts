import { parseCookie, stringifySetCookie } from 'cookie';
import { originOf, prefixOf } from '../../request/browsers';
import type { RequestContext } from '../../request/context';

/** A browser keeps 4,096 bytes of one cookie, with its name. */
const PIECE_LENGTH = 3_900;
const OURS = /^\s*(__Host-)?rollcall-(session|seen|login)\b/;

/** One request's browser: where it thinks that it is, and the cookies of the sign-in. A long value takes several. */
export class Browser {
  readonly origin: string;
  /** The same, with what stands in front of every path. */
  readonly baseUrl: string;
  readonly #prefix: string;
  readonly #cookies: Partial<Record<string, string>>;

  constructor(
    readonly context: RequestContext,
    publicOrigin: string | undefined,
  ) {
    this.origin = publicOrigin ?? originOf(context);
    this.baseUrl = this.origin + prefixOf(context);
    // No other host of the same site can set a cookie with this prefix.
    this.#prefix = this.origin.startsWith('https:') ? '__Host-rollcall-' : 'rollcall-';
    this.#cookies = parseCookie(context.incoming.headers.cookie ?? '');
  }

  /** Those that start so, the oldest first. */
  names(start: string): string[] {
    const names = Object.keys(this.#cookies).filter((name) => name.startsWith(this.#prefix + start));
    return names.map((name) => name.slice(this.#prefix.length));
  }

  /** The first piece says how many there are, as a late reply may have left a further one behind. */
  read(name: string): string | undefined {
    const [, count, first] = /^(\d{1,2})\.(.*)$/.exec(this.#cookies[this.#prefix + name] ?? '') ?? [];
    if (first === undefined) return undefined;
    return Array.from({ length: Number(count) }, (_, index) =>
      index ? this.#cookies[this.#pieceName(name, index)] : first,
    ).join('');
  }

  /** With no age, it lasts until the browser closes. */
  write(name: string, value: string, maxAgeSecs?: number): void {
    const count = Math.ceil(value.length / PIECE_LENGTH);
    for (let index = 0; index < count; index++) {
      const piece = value.slice(index * PIECE_LENGTH, (index + 1) * PIECE_LENGTH);
      this.#set(this.#pieceName(name, index), index ? piece : `${count}.${piece}`, maxAgeSecs);
    }
    this.remove(name, count);
  }

  remove(name: string, fromPiece = 0): void {
    for (let index = fromPiece; this.#pieceName(name, index) in this.#cookies; index++)
      this.#set(this.#pieceName(name, index), '', 0);
  }

  #pieceName(name: string, index: number): string {
    return this.#prefix + name + (index ? `.${index}` : '');
  }

  /** Lax, as a strict cookie would not come with the return from the provider, nor with a link from elsewhere. */
  #set(name: string, value: string, maxAge: number | undefined): void {
    const secure = this.origin.startsWith('https:');
    const line = stringifySetCookie(name, value, { path: '/', httpOnly: true, sameSite: 'lax', secure, maxAge });
    this.context.ownCookies = [...this.context.ownCookies, line];
  }
}

/** No service needs them, and they could be too large for one. */
export function dropOwnCookies({ request: { headers } }: RequestContext): void {
  if (!headers.cookie?.includes('rollcall-')) return;
  const others = headers.cookie.split(';').filter((pair) => !OURS.test(pair));
  if (others.length > 0) headers.cookie = others.join(';').trim();
  else delete headers.cookie;
}
