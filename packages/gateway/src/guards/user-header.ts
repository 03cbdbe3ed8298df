import type { Filter } from '../request/filter';

/** Tells services who is calling. Whatever the caller wrote there is dropped, on open paths too. */
export function userHeader(header: string): Filter {
  const own = header.toLowerCase();
  return {
    name: 'user-header',
    type: 'pre',
    order: -450,
    run({ request: { headers }, user }) {
      for (const name of Object.keys(headers))
        if (name.replaceAll('_', '-') === own) Reflect.deleteProperty(headers, name);
      if (user) headers[own] = user.name.toWellFormed().replace(/[^ -$&-~]+/g, encodeURIComponent);
    },
  };
}
