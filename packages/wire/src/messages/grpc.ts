import { type IncomingHttpHeaders, type OutgoingHttpHeaders, STATUS_CODES } from 'node:http';
import { isObject } from '@rollcall/core/collections';
import type { HttpReply } from './messages';

export const GRPC_CODES = { unknown: 2, deadlineExceeded: 4, unimplemented: 12, unavailable: 14 } as const;

/** By gRPC code, the HTTP status that means the same. */
const HTTP_STATUSES = [200, 499, 500, 400, 504, 404, 409, 403, 429, 400, 409, 400, 501, 500, 503, 500, 401];

/** The gRPC code for an HTTP answer. A path that nothing serves is a method that is not implemented. */
// prettier-ignore
const CODES_BY_STATUS: Partial<Record<number, number>> = {
  400: 3, 401: 16, 403: 7, 404: 12, 405: 12, 408: 4, 413: 8, 429: 8, 431: 8, 500: 13, 501: 12, 502: 14, 503: 14, 504: 4,
};

const UNIT_MS: Partial<Record<string, number>> = { H: 3_600_000, M: 60_000, S: 1_000, m: 1, u: 1e-3, n: 1e-6 };
const MAX_TIMEOUT_VALUE = 99_999_999;
const MAX_MESSAGE_LENGTH = 1_000;

/** gRPC-Web is not: it is ordinary HTTP. */
export function isGrpc(headers: IncomingHttpHeaders | OutgoingHttpHeaders): boolean {
  return /^application\/grpc($|[+;])/i.test(String(headers['content-type']));
}

export function grpcCodeIn(headers: OutgoingHttpHeaders | undefined): number | undefined {
  const code = headers?.['grpc-status'];
  return code === undefined ? undefined : Number(code);
}

export function httpStatusOf(code: number): number {
  return HTTP_STATUSES[code] ?? 500;
}

export function parseGrpcTimeout(text: unknown): number | undefined {
  const [, value, unit = ''] = /^(\d{1,8})([HMSmun])$/.exec(String(text)) ?? [];
  return value === undefined ? undefined : Number(value) * (UNIT_MS[unit] ?? 1);
}

export function formatGrpcTimeout(ms: number): string {
  const rounded = Math.max(1, Math.ceil(ms));
  return rounded <= MAX_TIMEOUT_VALUE ? `${rounded}m` : `${Math.min(MAX_TIMEOUT_VALUE, Math.ceil(ms / 1000))}S`;
}

export function grpcEnding(code: number, message: string): OutgoingHttpHeaders {
  const bytes = Buffer.from(message.slice(0, MAX_MESSAGE_LENGTH)).toString('latin1');
  const escape = (byte: string): string => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
  return { 'grpc-status': String(code), 'grpc-message': bytes.replace(/[^ -$&-~]|^ | $/g, escape) };
}

/** A gRPC client cannot read any other answer, so each becomes a status. `isFallback`: it stands in for a service. */
export function asGrpcResponse(response: HttpReply, isFallback: boolean): HttpReply {
  const { status, headers, body } = response;
  if (status === 200 && isGrpc(headers)) return response;
  const code = CODES_BY_STATUS[status] ?? (isFallback ? GRPC_CODES.unavailable : GRPC_CODES.unknown);
  const message = detailOf(body) ?? `The answer was HTTP ${status} ${STATUS_CODES[status] ?? ''}, and not gRPC.`;
  const kept = Object.entries(headers).filter(([name]) => !/^content-/i.test(name));
  return {
    status: 200,
    headers: { ...grpcEnding(code, message), ...Object.fromEntries(kept), 'content-type': 'application/grpc' },
    isChunked: true,
  };
}

/** Text is the gateway's or a filter's own. A service's body comes as bytes, and is not read. */
function detailOf(body: HttpReply['body']): string | undefined {
  if (typeof body !== 'string' || body === '') return undefined;
  try {
    const parsed: unknown = JSON.parse(body);
    return isObject(parsed) && typeof parsed.detail === 'string' ? parsed.detail : body;
  } catch {
    return body;
  }
}
