import { Readable } from 'node:stream';
import { commaItems } from '@rollcall/core/text';
import { collectReply, inflated, type ReplyHeaders } from '@rollcall/wire/messages';
import type { GatewayResponse } from './messages';
import { refusal } from './problem';

/** Turns a response's body into plain bytes, in place. */
export async function bufferBody(response: GatewayResponse, maxBytes: number): Promise<Buffer> {
  const { body = '', headers } = response;
  try {
    let bytes = body instanceof Readable ? await collectReply(body, maxBytes) : Buffer.from(body);
    const inflating = bytes.length > 0 ? inflated(bytes, headers['content-encoding'], maxBytes) : undefined;
    if (inflating) {
      bytes = await inflating;
      delete headers['content-encoding'];
    }
    return (response.body = bytes);
  } catch (cause) {
    throw refusal('REPLY_BODY_UNREADABLE', `The service's reply is broken, or larger than ${maxBytes} bytes.`, {
      cause,
    });
  }
}

/** Tells caches that the response depends on one more of the request's headers. */
export function addVary(headers: ReplyHeaders, name: string): void {
  const named = commaItems(String(headers.vary).toLowerCase());
  if (!named.includes('*') && !named.includes(name.toLowerCase()))
    headers.vary = [headers.vary ?? [], name].flat().join(', ');
}
