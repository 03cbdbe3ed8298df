import { quote } from '@rollcall/core/errors';
import { claimAt } from '@rollcall/identity';
import { isHopByHop, type RequestHeaders } from '@rollcall/wire/messages';
import { type Filter, rehearsable } from '../request/filter';
import type { GuardRules } from './configured';

/** The name in lower case. It throws for one that the gateway cannot keep for a value of its own. */
export function ownableHeader(written: string): string {
  const name = written.toLowerCase();
  if (/^[a-z][\w.-]*$/.test(name) && !isHopByHop(name) && !['host', 'content-length'].includes(name)) return name;
  throw new Error(`${quote(written)} cannot be used as a header's name; write one such as X-Tenant`);
}

/** Some servers read any punctuation in a name as a hyphen. */
function plainName(name: string): string {
  return name.toLowerCase().replace(/[^a-z\d]/g, '-');
}

function removerOf(names: readonly string[]): (headers: RequestHeaders) => void {
  const reserved = new Set(names.map(ownableHeader).map(plainName));
  const lengths = new Set(names.map(({ length }) => length));
  return (headers) => {
    for (const name of Object.keys(headers))
      if (lengths.has(name.length) && reserved.has(plainName(name))) Reflect.deleteProperty(headers, name);
  };
}

/** Drops what a caller has written under these names, before any guard runs. */
export function withoutHeaders(names: readonly string[]): Omit<Filter, 'name'> {
  const remove = removerOf(names);
  return rehearsable({
    type: 'pre',
    order: -510,
    run({ request }) {
      remove(request.headers);
    },
  });
}

/** Tells services who is calling. Whatever the caller wrote there is dropped, on open paths too. */
export function identityHeaders({ userHeader, claimHeaders = {} }: GuardRules): Filter | undefined {
  const nameHeader = userHeader && ownableHeader(userHeader);
  const claims = Object.entries(claimHeaders).map(([header, claim]) => [ownableHeader(header), claim] as const);
  if (!nameHeader && claims.length === 0) return undefined;
  if (claims.some(([header]) => header === 'authorization'))
    throw new Error('a claim cannot go in Authorization, which holds the token');
  const remove = removerOf([...(nameHeader ? [nameHeader] : []), ...claims.map(([header]) => header)]);
  return rehearsable({
    name: 'user-header',
    type: 'pre',
    order: -450,
    run({ request: { headers }, user }) {
      remove(headers);
      if (!user) return;
      if (nameHeader) headers[nameHeader] = escaped(user.name);
      for (const [header, claim] of claims) {
        // An API key has no claims, but it has these.
        const value = claimAt(user.claims, claim) ?? claimAt({ sub: user.name, roles: user.roles }, claim);
        if (value !== undefined && value !== null) headers[header] = textOf(value);
      }
    },
  });
}

function textOf(value: unknown): string {
  if (Array.isArray(value)) return value.map((item) => textOf(item).replaceAll(',', '%2C')).join(',');
  return escaped(typeof value === 'string' ? value : JSON.stringify(value));
}

/** A space at either end would be lost, which could make one user of two. */
function escaped(text: string): string {
  return text.toWellFormed().replace(/[^ -$&-~]+|^ | $/g, encodeURIComponent);
}
