import type { IncomingMessage, ServerResponse } from 'node:http';
import { RollcallError } from '@rollcall/core';
import { decodeText, unescaped } from '@rollcall/core/text';
import { collectBody } from '@rollcall/wire/messages';
import { sendJson, sendText } from '@rollcall/wire/serving';
import type { Cipher } from '../cipher';

/** Room for the hex of the largest text. */
const MAX_BYTES = { encrypt: 256 * 1024, decrypt: 1024 * 1024 };

/** `/encrypt`, `/decrypt`, `/encrypt/status` and `/key`, with Spring's error documents. */
export async function serveCipher(
  kind: 'encrypt' | 'decrypt' | 'status' | 'key',
  cipher: Cipher | undefined,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const refuse = (code: number, status: string, description: string): void => {
    sendJson(response, code, { status, description });
  };
  if (!cipher) {
    refuse(404, 'NO_KEY', 'No key is set; give the server encrypt.key or a key store.');
  } else if (kind === 'status') {
    sendJson(response, 200, { status: 'OK' });
  } else if (kind === 'key') {
    if (cipher.publicKey) sendText(response, 200, cipher.publicKey);
    else refuse(404, 'NOT_FOUND', 'The key is a password, which has no public part.');
  } else {
    const body = await readBody(request, MAX_BYTES[kind]);
    const type = request.headers['content-type'] ?? '';
    if (body === undefined) refuse(413, 'INVALID', `The body is larger than the limit of ${MAX_BYTES[kind]} bytes.`);
    else if (body === '') refuse(400, 'INVALID', 'The body is empty.');
    else {
      const text = kind === 'encrypt' ? cipher.encrypt(plainText(body, type)) : cipher.decrypt(unescaped(body));
      if (text === undefined) refuse(400, 'INVALID', 'The text was not encrypted with this key.');
      else sendText(response, 200, text, { 'cache-control': 'no-store' });
    }
  }
}

/** `curl -d` calls its body a form, and Spring reads it as one field with no value. */
function plainText(body: string, contentType: string): string {
  const isField = /^[^=]*=$/.test(body);
  const isForm = /x-www-form-urlencoded/i.test(contentType) || (isField && !/text\/plain/i.test(contentType));
  return isForm ? unescaped((isField ? body.slice(0, -1) : body).replaceAll('+', ' ')) : body;
}

/** Undefined if it is too large. */
async function readBody(request: IncomingMessage, maxBytes: number): Promise<string | undefined> {
  if (request.readableEnded) throw new Error('A body parser has already read the request; mount the API before it.');
  try {
    const bytes = await collectBody(request, maxBytes);
    const declared = /charset="?([\w-]{1,40})/i.exec(request.headers['content-type'] ?? '')?.[1];
    return bytes && decodeText(bytes, declared);
  } catch (cause) {
    throw new RollcallError('INVALID_ARGUMENT', 'The body was cut short, or is not UTF-8.', { cause });
  }
}
