import { isDate } from 'node:util/types';
import { RollcallError } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import type { EndpointSpec } from './endpoint-spec';
import type { CallArguments, Query } from './types';

const PLACEHOLDER = /(?<=^|\/):([^/]+)|\{([^/}]+)\}/g;
const SEPARATORS = { csv: ',', ssv: ' ', tsv: '\t', pipes: '|' };

export function invalidArgument(message: string, cause?: unknown): RollcallError {
  return new RollcallError('INVALID_ARGUMENT', message, { cause });
}

/** Builds the path and query of a call. Every value is encoded exactly once. */
export function requestTarget(
  { path: template, listFormat }: EndpointSpec,
  { params = {}, query }: CallArguments,
  defaults: Query,
): string {
  const valueOf = (name: string) => (Object.hasOwn(params, name) ? params[name] : undefined);
  const [pathTemplate = '', search = ''] = template.split(/\?(.*)/s);
  const path = pathTemplate.replace(PLACEHOLDER, (_placeholder, segment?: string, braced?: string) => {
    const name = segment ?? braced ?? '';
    const text = textsOf(name, valueOf(name)).join(',');
    // Any of these would send the call to another route.
    if (text !== '' && text !== '.' && text !== '..') return encode(text);
    const problem = text === '' ? 'is empty or missing' : `cannot be ${quote(text)}`;
    throw invalidArgument(`The path parameter ${quote(name)} of ${template} ${problem}.`);
  });

  const written = search.split('&').flatMap((pair) => {
    const [, key = '', name] = /^([^={}]*)=\{([^}]+)\}$/.exec(pair) ?? [];
    if (name !== undefined) return encodeFields({ [key]: valueOf(name) }, listFormat);
    return pair.replace(/\{([^}]+)\}/g, (_placeholder, inner: string) =>
      encode(textsOf(inner, valueOf(inner)).join(',')),
    );
  });
  const pairs = [...written, encodeFields({ ...defaults, ...query }, listFormat)].filter((pair) => pair !== '');
  return `${path === '' || path.startsWith('/') ? '' : '/'}${path}${pairs.length > 0 ? '?' : ''}${pairs.join('&')}`;
}

/** For a query or a form. */
export function encodeFields(fields: Query, listFormat: EndpointSpec['listFormat'] = 'exploded'): string {
  const pairs = Object.entries(fields).flatMap(([key, value]) => {
    const texts = textsOf(key, value);
    const values = listFormat === 'exploded' || texts.length === 0 ? texts : [texts.join(SEPARATORS[listFormat])];
    return values.map((text) => `${encode(key)}=${encode(text)}`);
  });
  return pairs.join('&');
}

export function textsOf(name: string, value: unknown): string[] {
  return [value].flat().flatMap((item) => {
    if (item === undefined || item === null) return [];
    if (isDate(item) && !Number.isNaN(item.getTime())) return item.toISOString();
    if (
      typeof item === 'string' ||
      (typeof item === 'number' && !Number.isNaN(item)) ||
      typeof item === 'boolean' ||
      typeof item === 'bigint'
    )
      return String(item);
    throw invalidArgument(`The value of ${quote(name)} must be text, a number, a boolean or a date.`);
  });
}

/** Leaves only RFC 3986's unreserved characters as they are, like Feign. */
function encode(text: string): string {
  return encodeURIComponent(text.toWellFormed()).replace(
    /[!'()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}
