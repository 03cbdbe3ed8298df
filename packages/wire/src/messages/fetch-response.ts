import { Readable } from 'node:stream';
import type { ReplyHeaders } from './messages';

const WITHOUT_BODY = [204, 205, 304];

/** A reply as `fetch` gives it, with each header's lines kept apart. `method` is that of its request. */
export function fetchResponseOf(
  method: string,
  { status, statusText, headers }: { status: number; statusText?: string; headers: ReplyHeaders },
  body: Readable | Uint8Array,
): Response {
  const lines = Object.entries(headers).flatMap(([name, values = []]) =>
    [values].flat().map((value) => [name, String(value)]),
  );
  const init = { status, statusText, headers: lines };
  if (method !== 'HEAD' && !WITHOUT_BODY.includes(status))
    return new Response(body instanceof Readable ? Readable.toWeb(body) : body, init);
  // Its connection is free only once it has been read.
  if (body instanceof Readable) body.resume();
  return new Response(null, init);
}
