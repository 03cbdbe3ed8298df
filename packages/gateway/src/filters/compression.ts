import { pipeline, Readable } from 'node:stream';
import { constants, createGzip } from 'node:zlib';
import { commaItems } from '@rollcall/core/text';
import type { RequestContext } from '../context';
import type { Filter } from '../filter';
import type { GatewayResponse } from '../messages';
import { javaRegex } from '../paths/java-regex';
import { addVary } from '../response-body';

export interface CompressionOptions {
  /** A reply that is known to be smaller is left alone. Default 2,048. */
  minBytes?: number;
  /** Default: HTML, XML, plain text, CSS, JavaScript and JSON. */
  types?: readonly string[];
  /** Regular expressions for the whole `User-Agent` of callers that get none. */
  excludedAgents?: readonly string[];
}

const TYPES = [
  ...['html', 'xml', 'plain', 'css', 'javascript'].map((type) => `text/${type}`),
  ...['javascript', 'json', 'xml'].map((type) => `application/${type}`),
];

/** Sends replies in gzip to callers that take it. It runs after every filter that may read a body. */
export function compression({ minBytes = 2_048, types = TYPES, excludedAgents = [] }: CompressionOptions): Filter {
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

  return {
    name: 'compression',
    type: 'post',
    order: 10_000,
    run(context) {
      const { response } = context;
      if (!response || !isWorthwhile(response)) return;
      const { headers, body = '' } = response;
      addVary(headers, 'Accept-Encoding');
      if (!takesGzip(context)) return;
      headers['content-encoding'] = 'gzip';
      delete headers['content-length'];
      if (headers.etag?.startsWith('"')) headers.etag = `W/${headers.etag}`;
      const source = body instanceof Readable ? body : Readable.from([Buffer.from(body)]);
      // Each piece is flushed, or a reply that trickles would be held back. Whoever sends it hears of a failure.
      response.body = pipeline(source, createGzip({ flush: constants.Z_SYNC_FLUSH }), () => undefined);
    },
  };
}
