import { pipeline, Readable } from 'node:stream';
import { constants, createGzip } from 'node:zlib';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { commaItems } from '@rollcall/core/text';
import { javaRegex } from '@rollcall/identity/paths';
import type { RequestContext } from '../../request/context';
import type { Filter } from '../../request/filter';
import type { GatewayResponse } from '../../request/messages';
import { addVary } from '../../request/response-body';

const TYPES = [
  ...['html', 'xml', 'plain', 'css', 'javascript'].map((type) => `text/${type}`),
  ...['javascript', 'json', 'xml'].map((type) => `application/${type}`),
];

/**
 * Other bytes need another strong ETag. A weak one would do for caches, but never passes `If-Match`, so the service's is
 * marked on the way out and unmarked on the way in. `If-Range` keeps the mark, as its range is one of the gzip.
 */
const MARKED = '+gzip"';
const CONDITIONS = ['if-match', 'if-none-match'] as const;

export const COMPRESSION_OPTIONS = {
  /** A reply that is known to be smaller is left alone. */
  minBytes: option.size({ default: 2_048, key: 'server.compression.min-response-size' }),
  /** What is compressed. */
  types: option.list({ default: TYPES, key: 'server.compression.mime-types' }),
  /** Regular expressions for the whole `User-Agent` of callers that get none. */
  excludedAgents: option.list({ default: [], key: 'server.compression.excluded-user-agents' }),
};

export interface CompressionOptions extends OptionsOf<typeof COMPRESSION_OPTIONS> {}

/** Sends replies in gzip to callers that take it. It runs after every filter that may read a body. */
export function compression(options: CompressionOptions): Filter[] {
  const { minBytes, types, excludedAgents } = resolveOptions('compression', COMPRESSION_OPTIONS, options);
  const excluded = excludedAgents.map((source) => javaRegex(source, { whole: true }));
  const wanted = new Set(types.map((type) => type.toLowerCase()));

  const isWorthwhile = ({ status, headers, body }: GatewayResponse): boolean => {
    if (body === undefined || status < 200 || [204, 206, 304].includes(status)) return false;
    if (headers['content-encoding'] ?? /\bno-transform\b/.test(String(headers['cache-control']))) return false;
    const size = body instanceof Readable ? Number(headers['content-length'] ?? Infinity) : Buffer.byteLength(body);
    const [type = ''] = String(headers['content-type']).split(';');
    return size >= minBytes && wanted.has(type.trim().toLowerCase());
  };
  const takesGzip = ({ incoming: { method, headers } }: RequestContext): boolean =>
    method !== 'HEAD' &&
    commaItems(String(headers['accept-encoding'])).some((item) => /^gzip(?!\s*;\s*q=0(\.0*)?$)\b/i.test(item)) &&
    !excluded.some((pattern) => pattern.test(headers['user-agent'] ?? ''));

  const compress: Filter = {
    name: 'compression',
    type: 'post',
    order: 10_000,
    run(context) {
      const { response } = context;
      if (response?.status === 304) markIfAskedSo(response, context);
      if (!response || !isWorthwhile(response)) return;
      const { headers, body = '' } = response;
      addVary(headers, 'Accept-Encoding');
      if (!takesGzip(context)) return;
      headers['content-encoding'] = 'gzip';
      delete headers['content-length'];
      if (headers.etag) headers.etag = marked(headers.etag);
      const source = body instanceof Readable ? body : Readable.from([Buffer.from(body)]);
      // Each piece is flushed, or a reply that trickles would be held back. Whoever sends it hears of a failure.
      response.body = pipeline(source, createGzip({ flush: constants.Z_SYNC_FLUSH }), () => undefined);
    },
  };
  return [{ name: 'compression', type: 'pre', order: -950, run: unmarkConditions }, compress];
}

function marked(etag: unknown): string {
  return String(etag).replace(/^("[^"]*)"$/, `$1${MARKED}`);
}

function unmarkConditions({ request: { headers } }: RequestContext): void {
  for (const name of CONDITIONS)
    if (headers[name]?.includes(MARKED)) headers[name] = headers[name].replaceAll(MARKED, '"');
}

/** A 304 names the copy that the caller has. */
function markIfAskedSo({ headers }: GatewayResponse, { incoming }: RequestContext): void {
  if (!headers.etag || !incoming.headers['if-none-match']?.includes(marked(headers.etag))) return;
  headers.etag = marked(headers.etag);
  addVary(headers, 'Accept-Encoding');
}
