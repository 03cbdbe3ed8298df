import { METHODS } from 'node:http';
import { isIP, Socket } from 'node:net';
import { RollcallError } from '@rollcall/core';
import { orUndefined, quote } from '@rollcall/core/errors';
import type { RequestHeaders } from '../messages/messages';
import { checkHeaderValue } from '../messages/syntax';
import type { Caller } from './caller';
import { InnerCaller } from './inner-caller';
import { malformation, toOriginForm } from './request-head';

const MAX_HEAD_BYTES = 64 * 1024;
const REQUEST_LINE = /^(\S+) +(\S+)(?: +HTTP\/[\d.]+)?$/;
const HEADER_LINE = /^([\w!#$%&'*+.^`|~-]+):(.*)$/s;

/** A request as a person writes it. */
export interface WrittenRequest {
  /** Such as `GET /orders/1?full=true`. */
  readonly line: string;
  /** Each as `Name: value`. Default: only `Host: localhost`. */
  readonly headers?: readonly string[];
  /** The address that it comes from. Default: 127.0.0.1. */
  readonly from?: string;
}

/** A caller with no connection. It throws `INVALID_ARGUMENT`, with a message that repeats nothing that may be a secret. */
export function madeUpCaller({ line, headers: lines = [], from = '127.0.0.1' }: WrittenRequest): Caller {
  if (Buffer.byteLength(line + lines.join('')) > MAX_HEAD_BYTES)
    refuse(`The request and its headers are over ${MAX_HEAD_BYTES} bytes.`);
  const [, written = '', target] = REQUEST_LINE.exec(line.trim()) ?? [];
  if (target === undefined) refuse("Write the request as a method and a path, such as 'GET /orders/1'.");
  const method = written.toUpperCase();
  if (!METHODS.includes(method)) refuse("The request must start with an HTTP method, as in 'GET /orders/1'.");
  if (/[^!-~]/.test(target)) refuse("The request's path and query must be in ASCII; percent-encode the rest.");
  if (!isIP(from)) refuse(`The request cannot come from ${quote(from)}; give an IP address.`);

  const pairs = lines.map(pairOf);
  const socket = Object.defineProperty(new Socket(), 'remoteAddress', { value: from });
  const caller = new InnerCaller(socket, { method, path: target, query: '', headers: joined(pairs) });
  const { incoming } = caller;
  incoming.rawHeaders = pairs.flat();
  incoming.headers.host ??= 'localhost';
  toOriginForm(incoming);
  const refusal = malformation(incoming, undefined);
  return refusal ? refuse(refusal.message) : caller;
}

function pairOf(line: string, index: number): [name: string, value: string] {
  const [, name, text = ''] = HEADER_LINE.exec(line) ?? [];
  // A server reads the bytes of a value as Latin-1.
  const value = Buffer.from(text.trim()).toString('latin1');
  const isValid = orUndefined(() => {
    checkHeaderValue(value);
    return true;
  });
  if (name === undefined || !isValid) refuse(`Write header ${index + 1} on one line, as 'Name: value'.`);
  return [name.toLowerCase(), value];
}

function joined(pairs: readonly [string, string][]): RequestHeaders {
  const values = new Map<string, string>();
  for (const [name, value] of pairs) {
    const earlier = values.get(name);
    values.set(name, earlier === undefined ? value : `${earlier}${name === 'cookie' ? ';' : ','} ${value}`);
  }
  return Object.fromEntries(values);
}

function refuse(message: string): never {
  throw new RollcallError('INVALID_ARGUMENT', message);
}
