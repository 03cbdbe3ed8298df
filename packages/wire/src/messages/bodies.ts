import type { IncomingHttpHeaders } from 'node:http';
import { finished, type Readable } from 'node:stream';
import { promisify } from 'node:util';
import { brotliDecompress, gunzip, inflate } from 'node:zlib';

const INFLATERS = new Map(
  Object.entries({ gzip: promisify(gunzip), deflate: promisify(inflate), br: promisify(brotliDecompress) }),
);

/**
 * Undefined as soon as it is too large. The rest then flows by unread, as closing would reset the connection before the
 * sender saw the reason. Rejects if the body is cut short.
 */
export function collectBody(
  body: Readable & { headers?: IncomingHttpHeaders },
  maxBytes: number,
): Promise<Buffer | undefined> {
  if (Number(body.headers?.['content-length']) > maxBytes) return Promise.resolve(undefined);
  return new Promise((resolve, reject) => {
    const chunks: Uint8Array[] = [];
    let size = 0;
    const keep = (chunk: Uint8Array | string): void => {
      size += Buffer.byteLength(chunk);
      chunks.push(typeof chunk === 'string' ? Buffer.from(chunk) : chunk);
      if (size <= maxBytes) return;
      body.off('data', keep);
      chunks.length = 0;
      resolve(undefined);
    };
    finished(body.on('data', keep).resume(), { writable: false }, (error) => {
      if (error) reject(error);
      else resolve(Buffer.concat(chunks));
    });
  });
}

/** For a reply, of which nobody wants the rest. Rejects if it is too large. */
export async function collectReply(body: Readable, maxBytes: number): Promise<Buffer> {
  const bytes = await collectBody(body, maxBytes);
  if (bytes) return bytes;
  body.destroy();
  throw new RangeError(`The body is larger than ${maxBytes} bytes.`);
}

/** Undefined for an encoding that is not known. Beyond the limit it rejects with `ERR_BUFFER_TOO_LARGE`. */
export function inflated(bytes: Buffer, encoding: unknown, maxBytes: number): Promise<Buffer> | undefined {
  return INFLATERS.get(String(encoding).toLowerCase())?.(bytes, { maxOutputLength: maxBytes });
}
