import type { IncomingMessage } from 'node:http';
import type { Format } from '@rollcall/core';
import { codeOf, quote } from '@rollcall/core/errors';
import { decodeText } from '@rollcall/core/text';
import { collectBody, inflated } from '@rollcall/wire/messages';
import { Refusal } from './refusal';

export async function readDocument(
  request: IncomingMessage,
  maxBytes: number,
): Promise<{ text: string; format: Format }> {
  const contentType = request.headers['content-type'] ?? '';
  const format = /^\s*(?:application|text)\/(?:[\w.-]+\+)?(json|xml)\s*(?:;|$)/i.exec(contentType)?.[1]?.toLowerCase();
  if (format !== 'json' && format !== 'xml') {
    throw new Refusal(415, `Content-Type is ${quote(contentType)}; send application/json or application/xml.`);
  }
  const bytes = await readBytes(request, maxBytes);
  const declared =
    /;\s*charset="?([\w-]{1,40})/i.exec(contentType) ??
    /^<\?xml[^>]*encoding=["']([\w-]{1,40})/.exec(bytes.toString('latin1', 0, 200));
  return { text: decodeText(bytes, declared?.[1]), format };
}

/** The body, inflated. */
async function readBytes(message: IncomingMessage, maxBytes: number): Promise<Buffer> {
  if (message.readableEnded)
    throw new Refusal(500, 'A body parser has already read the request; mount the registry before it.');
  const bytes = await collectBody(message, maxBytes).catch(() => {
    throw new Refusal(400, 'The body was cut short.');
  });
  if (!bytes) throw tooLarge(maxBytes);
  return inflate(bytes, message.headers['content-encoding'], maxBytes);
}

function tooLarge(maxBytes: number): Refusal {
  return new Refusal(413, `The body is larger than the limit of ${maxBytes} bytes.`);
}

async function inflate(bytes: Buffer, encoding: string | undefined, maxBytes: number): Promise<Buffer> {
  if (!encoding || /^identity$/i.test(encoding)) return bytes;
  if (!/^gzip$/i.test(encoding)) throw new Refusal(415, `Content-Encoding is ${quote(encoding)}; send gzip or none.`);
  try {
    return (await inflated(bytes, encoding, maxBytes)) ?? bytes;
  } catch (error) {
    throw codeOf(error) === 'ERR_BUFFER_TOO_LARGE'
      ? tooLarge(maxBytes)
      : new Refusal(400, 'The body is not valid gzip.');
  }
}
