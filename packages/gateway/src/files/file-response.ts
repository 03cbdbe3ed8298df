import { createReadStream } from 'node:fs';
import type { ReplyHeaders } from '@rollcall/wire/messages';
import type { RequestContext } from '../request/context';
import type { GatewayResponse } from '../request/messages';
import { GatewayError, noRoute } from '../request/problem';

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

/** `send` works out the type, the ETag, the conditions and the range. The body is opened here, so that filters can see it. */
export async function fileResponse(
  file: string,
  { request: { method, headers } }: RequestContext,
): Promise<GatewayResponse> {
  // Loaded late, so that a gateway that serves no files runs without it.
  const { default: send } = await import('send');
  const head = await new Promise<Head>((resolve, reject) => {
    const written: Head = new Head(() => {
      resolve(written);
    });
    const asHead = { method: 'HEAD', headers } as unknown as Parameters<typeof send>[0];
    send(asHead, encodeURIComponent(file), { dotfiles: 'allow', index: false, cacheControl: false })
      .on('error', ({ status, headers: own }: { status: number; headers?: ReplyHeaders }) => {
        reject(
          status === 404
            ? noRoute()
            : new GatewayError(status, 'The file cannot be sent as it was asked for.', { headers: own }),
        );
      })
      .on('directory', () => {
        reject(noRoute());
      })
      .pipe(written as unknown as NodeJS.WritableStream);
  });
  // A browser asks each time whether the file has changed, so a new release shows at once.
  const response = {
    status: head.statusCode,
    headers: { ...head.headers, 'cache-control': 'no-cache', 'x-content-type-options': 'nosniff' },
  };
  const start = Number(/\d+/.exec(String(head.headers['content-range']))?.[0] ?? 0);
  const length = Number(head.headers['content-length']);
  return method === 'HEAD' || !(length > 0)
    ? response
    : { ...response, body: createReadStream(file, { start, end: start + length - 1 }) };
}
