import type { OutgoingHttpHeaders } from 'node:http';
import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { brotliDecompress, gunzip, inflate } from 'node:zlib';
import type { GatewayResponse } from './messages';
import { GatewayError } from './problem';

const INFLATERS = new Map(
  Object.entries({ gzip: promisify(gunzip), deflate: promisify(inflate), br: promisify(brotliDecompress) }),
);

/** Turns a response's body into plain bytes, in place. */
export async function bufferBody(response: GatewayResponse, maxBytes: number): Promise<Buffer> {
  const { body = '', headers } = response;
  try {
    let bytes = body instanceof Readable ? await collect(body, maxBytes) : Buffer.from(body);
    const inflater = bytes.length > 0 ? INFLATERS.get(String(headers['content-encoding']).toLowerCase()) : undefined;
    if (inflater) {
      bytes = await inflater(bytes, { maxOutputLength: maxBytes });
      delete headers['content-encoding'];
    }
    return (response.body = bytes);
  } catch (cause) {
    throw new GatewayError(502, `The service's reply is broken, or larger than ${maxBytes} bytes.`, { cause });
  }
}

export async function collect(body: Readable, maxBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body as AsyncIterable<Buffer | string>) {
    size += Buffer.byteLength(chunk);
    if (size > maxBytes) throw new RangeError(`The body is larger than ${maxBytes} bytes.`);
    chunks.push(Buffer.from(chunk));
  }
  return Buffer.concat(chunks);
}

/** Tells caches that the response depends on one more of the request's headers. */
export function addVary(headers: OutgoingHttpHeaders, name: string): void {
  const named = String(headers.vary)
    .toLowerCase()
    .split(/\s*,\s*/);
  if (!named.includes('*') && !named.includes(name.toLowerCase()))
    headers.vary = [headers.vary ?? [], name].flat().join(', ');
}
