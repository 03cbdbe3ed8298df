import { isUint8Array } from 'node:util/types';
import type { EndpointSpec } from './endpoint-spec';
import { encodeFields, invalidArgument, textsOf } from './request-target';
import type { Form } from './types';

export type RequestBody = string | Uint8Array | FormData | AsyncIterable<Uint8Array | string>;

export interface EncodedBody {
  body: RequestBody;
  contentType?: string;
}

export type Encoder = (value: unknown) => EncodedBody;

export function jsonEncoder(value: unknown): EncodedBody {
  return { body: JSON.stringify(value), contentType: 'application/json' };
}

export function encodeBody(
  { bodyKind = 'json', listFormat }: EndpointSpec,
  value: unknown,
  encoder: Encoder,
): EncodedBody {
  switch (bodyKind) {
    case 'json':
      return encoder(value);
    case 'form':
      return {
        body: value instanceof URLSearchParams ? value.toString() : encodeFields(value as Form, listFormat),
        contentType: 'application/x-www-form-urlencoded',
      };
    case 'multipart':
      return { body: value instanceof FormData ? value : toFormData(value as object) };
    case 'stream':
      if (typeof value !== 'string' && !isUint8Array(value) && !isStream(value)) {
        throw invalidArgument('the body must be a stream, bytes or text');
      }
      return { body: value, contentType: 'application/octet-stream' };
  }
}

export function isStream(body: unknown): body is AsyncIterable<Uint8Array | string> {
  return typeof body === 'object' && body !== null && Symbol.asyncIterator in body;
}

function toFormData(fields: object): FormData {
  const form = new FormData();
  for (const [name, values] of Object.entries(fields)) {
    for (const value of [values as unknown].flat()) {
      if (value instanceof Blob) form.append(name, value);
      else if (isUint8Array(value)) form.append(name, new Blob([value]), name);
      else for (const text of textsOf(name, value)) form.append(name, text);
    }
  }
  return form;
}
