import { createHash } from 'node:crypto';
import type { Stats } from 'node:fs';
import { open, readFile } from 'node:fs/promises';
import { codeOf } from '@rollcall/core/errors';
import type { ReplyHeaders, RequestHeaders } from '@rollcall/wire/messages';
import { LRUCache } from 'lru-cache';
import type { RequestContext } from '../request/context';
import type { GatewayResponse } from '../request/messages';
import { noRoute, refusal } from '../request/problem';
import type { ProblemCode } from '../request/problem-codes';

const CODES: Partial<Record<number, ProblemCode>> = { 412: 'PRECONDITION_FAILED', 416: 'RANGE_NOT_SATISFIABLE' };

const MAX_TAGS = 10_000;
const MAX_HASHED_BYTES = 4 * 1024 * 1024;

/** As much of a response as `send` writes a head to. */
class Head {
  statusCode = 200;
  readonly headers: ReplyHeaders = {};

  constructor(readonly end: () => void) {}

  getHeader(name: string): unknown {
    return this.headers[name.toLowerCase()];
  }

  setHeader(name: string, value: string | number): void {
    this.headers[name.toLowerCase()] = String(value);
  }

  removeHeader(name: string): void {
    Reflect.deleteProperty(this.headers, name.toLowerCase());
  }
}

/** Makes the replies for files. `send` works out the type, the conditions and the range. */
export class FileResponses {
  /** By all that the file system knows of a file. */
  readonly #tags = new LRUCache<string, Promise<string>>({ max: MAX_TAGS });

  /** The body is opened here, so that filters can see it. */
  async of(file: string, context: RequestContext): Promise<GatewayResponse> {
    const handle = await open(file).catch((cause: unknown) => {
      throw codeOf(cause) === 'ENOENT' ? noRoute() : refusal('FILE_UNREADABLE', 'The file cannot be read.', { cause });
    });
    // A filter may put another body in its place.
    context.onEnd(() => void handle.close().catch(ignore));
    const { method, headers } = context.request;
    const head = await headFor(file, headers, await this.#tagOf(file, await handle.stat()));
    // A browser asks each time whether the file has changed, so a new release shows at once.
    const response = {
      status: head.statusCode,
      headers: { ...head.headers, 'cache-control': 'no-cache', 'x-content-type-options': 'nosniff' },
    };
    const start = Number(/\d+/.exec(String(head.headers['content-range']))?.[0] ?? 0);
    const length = Number(head.headers['content-length']);
    if (method === 'HEAD' || !(length > 0) || context.caller.hasLeft) return response;
    const body = handle.createReadStream({ start, end: start + length - 1 }).on('error', ignore);
    context.onEnd(() => body.destroy());
    return { ...response, body };
  }

  /** By its content, as an image that is built reproducibly gives every release of a file the same date. */
  #tagOf(file: string, { size, mtimeMs, ctimeMs, ino }: Stats): Promise<string> | string {
    if (size > MAX_HASHED_BYTES) return `"${size}-${mtimeMs}"`;
    const key = [file, size, ctimeMs, ino].join();
    const tag =
      this.#tags.get(key) ??
      readFile(file).then((bytes) => `"${createHash('sha256').update(bytes).digest('base64url').slice(0, 22)}"`);
    this.#tags.set(key, tag);
    return tag.catch((error: unknown) => {
      this.#tags.delete(key);
      throw error;
    });
  }
}

async function headFor(file: string, headers: RequestHeaders, etag: string): Promise<Head> {
  // Loaded late, so that a gateway that serves no files runs without it.
  const { default: send } = await import('send');
  return new Promise((resolve, reject) => {
    const head: Head = new Head(() => {
      resolve(head);
    });
    head.setHeader('etag', etag);
    const asHead = {
      method: 'HEAD',
      headers: { ...headers, 'if-unmodified-since': undefined },
    } as unknown as Parameters<typeof send>[0];
    send(asHead, encodeURIComponent(file), {
      dotfiles: 'allow',
      index: false,
      cacheControl: false,
      lastModified: false,
    })
      .on('error', ({ status, headers: own }: { status: number; headers?: ReplyHeaders }) => {
        reject(
          status === 404
            ? noRoute()
            : refusal(CODES[status] ?? 'FILE_UNREADABLE', 'The file cannot be sent as it was asked for.', {
                status,
                headers: own,
              }),
        );
      })
      .on('directory', () => {
        reject(noRoute());
      })
      .pipe(head as unknown as NodeJS.WritableStream);
  });
}

function ignore(): void {
  // Whoever sends the body hears of a failure.
}
