import { quote, RollcallError } from '@rollcall/core';
import type { CallArguments, Query } from './types';

const PLACEHOLDER = /(?<=^|\/):([^/]+)|\{([^/}]+)\}/g;

/** Builds the path and query of a call. Every value is encoded exactly once. */
export function requestTarget(template: string, { params = {}, query = {} }: CallArguments): string {
  const path = template.replace(PLACEHOLDER, (_placeholder, segment?: string, braced?: string) => {
    const name = segment ?? braced ?? '';
    const text = String(params[name] ?? '');
    // Any of these would send the call to another route.
    if (text !== '' && text !== '.' && text !== '..') return encode(text);
    const problem = text === '' ? 'is empty or missing' : `cannot be ${quote(text)}`;
    throw new RollcallError('INVALID_ARGUMENT', `The path parameter ${quote(name)} of ${template} ${problem}.`);
  });
  return `${path.startsWith('/') ? '' : '/'}${path}${queryString(query)}`;
}

function queryString(query: Query): string {
  const pairs = Object.entries(query).flatMap(([key, values]) =>
    [values ?? []].flat().map((value) => `${encode(key)}=${encode(String(value))}`),
  );
  return pairs.length > 0 ? `?${pairs.join('&')}` : '';
}

/** Leaves only RFC 3986's unreserved characters as they are, like Feign. */
function encode(text: string): string {
  return encodeURIComponent(text.toWellFormed()).replace(
    /[!'()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}
