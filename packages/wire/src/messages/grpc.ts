import { type IncomingHttpHeaders, type OutgoingHttpHeaders, STATUS_CODES } from 'node:http';
import { isObject } from '@rollcall/core/collections';
import type { HttpReply } from './messages';
import { CODE_HEADER, type ProtocolCode } from './own-answers';

export const GRPC_CODES = {
  unknown: 2,
  deadlineExceeded: 4,
  unimplemented: 12,
  internal: 13,
  unavailable: 14,
} as const;

/** By gRPC code, the HTTP status that means the same. */
const HTTP_STATUSES = [200, 499, 500, 400, 504, 404, 409, 403, 429, 400, 409, 400, 501, 500, 503, 500, 401];

/** The gRPC code for an HTTP answer. A path that nothing serves is a method that is not implemented. */
// prettier-ignore
const CODES_BY_STATUS: Partial<Record<number, number>> = {
  400: 3, 401: 16, 403: 7, 404: 12, 405: 12, 408: 4, 413: 8, 429: 8, 431: 8, 500: 13, 501: 12, 502: 14, 503: 14, 504: 4,
};

/** By HTTP/2 error code, the name and the gRPC code in gRPC's PROTOCOL-HTTP2.md. Any other is INTERNAL. */
const RESETS: Partial<Record<number, [name: string, grpcCode: number]>> = {
  7: ['REFUSED_STREAM', 14],
  8: ['CANCEL', 1],
  11: ['ENHANCE_YOUR_CALM', 8],
  12: ['INADEQUATE_SECURITY', 7],
};

const UNIT_MS: Partial<Record<string, number>> = { H: 3_600_000, M: 60_000, S: 1_000, m: 1, u: 1e-3, n: 1e-6 };
const MAX_TIMEOUT_VALUE = 99_999_999;
const MAX_MESSAGE_LENGTH = 1_000;

/** An instance has reset one stream, on a connection that was still there. */
export class StreamReset extends Error {
  constructor(readonly resetCode: number) {
    super(`it reset the stream with ${RESETS[resetCode]?.[0] ?? `the HTTP/2 error code ${resetCode}`}`);
  }
}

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

export function grpcEnding(code: number, message: string, cause?: ProtocolCode): OutgoingHttpHeaders {
  const bytes = Buffer.from(message.slice(0, MAX_MESSAGE_LENGTH)).toString('latin1');
  const escape = (byte: string): string => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
  return {
    'grpc-status': String(code),
    'grpc-message': bytes.replace(/[^ -$&-~]|^ | $/g, escape),
    ...(cause && { [CODE_HEADER]: cause }),
  };
}

/** The status of a call that has failed because the service reset it. Undefined for any other failure. */
export function endingAfterReset(failure: unknown): OutgoingHttpHeaders | undefined {
  const reset = isObject(failure) ? (failure.cause ?? failure) : undefined;
  if (!(reset instanceof StreamReset)) return undefined;
  return grpcEnding(
    RESETS[reset.resetCode]?.[1] ?? GRPC_CODES.internal,
    `The service failed: ${reset.message}.`,
    'STREAM_RESET',
  );
}

/** A gRPC client cannot read any other answer, so each becomes a status. `failure` is what the answer stands in for. */
export function asGrpcResponse(response: HttpReply, failure: unknown): HttpReply {
  const { status, headers, body } = response;
  if (status === 200 && isGrpc(headers)) return response;
  const code = CODES_BY_STATUS[status] ?? (failure === undefined ? GRPC_CODES.unknown : GRPC_CODES.unavailable);
  const message = detailOf(body) ?? `The answer was HTTP ${status} ${STATUS_CODES[status] ?? ''}, and not gRPC.`;
  // Clients repeat a call that was UNAVAILABLE, and one that was reset may have run.
  const ending = (code === GRPC_CODES.unavailable ? endingAfterReset(failure) : undefined) ?? grpcEnding(code, message);
  const kept = Object.entries(headers).filter(([name]) => !/^content-/i.test(name));
  return {
    status: 200,
    headers: { ...ending, ...Object.fromEntries(kept), 'content-type': 'application/grpc' },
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
