import { quote } from '@rollcall/core/errors';
import { RequestPath } from '@rollcall/identity/paths';
import { baseOf } from '@rollcall/wire/messages';
import { type Filter, rehearsable } from '../../request/filter';
import { noRoute } from '../../request/problem';

/** What follows the base in a path. Undefined if the path lies elsewhere. */
export function withinBase(path: string, base: string): string | undefined {
  return path === base ? '/' : path.startsWith(`${base}/`) ? path.slice(base.length) : undefined;
}

/** Takes the base off, so that routes, guards, limits and CORS all go by the same path. Undefined for the root. */
export function basePath(written: string): Filter | undefined {
  const base = baseOf(written);
  if (base === '') return undefined;
  if (/[^!-~]|[?#*]/.test(base)) throw new Error(`the base path ${quote(written)} must be a plain path, such as /shop`);
  return rehearsable({
    name: 'base-path',
    type: 'pre',
    order: -950,
    run(context) {
      const { request, routing, caller } = context;
      const rest = withinBase(request.path, base);
      if (rest !== undefined) {
        request.path = rest;
        context.path = new RequestPath(rest);
        routing.basePath = base;
      } else if (caller.hasApp) routing.appTarget = request.path + request.query;
      else throw noRoute(`The path is outside the base path ${base}.`);
    },
  });
}
