import type { IncomingHttpHeaders } from 'node:http';

/** From names and values in turn. Node.js's own reading joins or drops the values of a header that is repeated. */
export function headersFrom(raw: readonly string[]): IncomingHttpHeaders {
  const headers: IncomingHttpHeaders = {};
  for (let index = 0; index < raw.length; index += 2) {
    const name = (raw[index] ?? '').toLowerCase();
    const value = raw[index + 1] ?? '';
    if (name.startsWith(':') || name === '__proto__') continue;
    const earlier = headers[name];
    if (Array.isArray(earlier)) earlier.push(value);
    else headers[name] = typeof earlier === 'string' ? [earlier, value] : value;
  }
  return headers;
}
