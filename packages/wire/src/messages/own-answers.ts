/** Holds the code of an answer that is not a service's. It also reaches a caller of HEAD or gRPC, who gets no body. */
export const CODE_HEADER = 'x-rollcall-error';

/** The codes of the answers that a protocol calls for, each with its status. */
export const PROTOCOL_STATUSES = {
  MALFORMED_REQUEST: 400,
  REQUEST_CUT_SHORT: 400,
  INVALID_TARGET: 400,
  INVALID_HOST: 400,
  UNKNOWN_METHOD: 400,
  UPGRADE_WITH_BODY: 400,
  HEADERS_TOO_SLOW: 408,
  CHUNK_EXTENSIONS_TOO_LARGE: 413,
  UNKNOWN_EXPECTATION: 417,
  HEADERS_TOO_LARGE: 431,
  STREAM_RESET: 502,
  REPLY_CUT_SHORT: 502,
  DEADLINE_PASSED: 504,
} as const;

export type ProtocolCode = keyof typeof PROTOCOL_STATUSES;
