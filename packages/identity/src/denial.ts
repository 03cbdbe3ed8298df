/**
 * The codes of denials, each with its status. They tell a stranger only whether a credential was missing or bad, and
 * never what was wrong with it, or which right it lacks.
 */
export const DENIAL_STATUSES = {
  INVALID_TARGET: 400,
  MALFORMED_REQUEST: 400,
  TOKEN_MISSING: 401,
  TOKEN_INVALID: 401,
  API_KEY_MISSING: 401,
  API_KEY_INVALID: 401,
  PASSWORD_MISSING: 401,
  PASSWORD_INVALID: 401,
  CALLER_UNKNOWN: 401,
  SIGN_IN_REQUIRED: 401,
  SIGN_IN_REFUSED: 401,
  ACCESS_DENIED: 403,
  CROSS_SITE_REQUEST: 403,
  AUTH_SERVICE_REFUSED: 403,
  TOO_MANY_SEGMENTS: 414,
  SESSION_TOO_LARGE: 502,
  KEYS_UNAVAILABLE: 503,
  ISSUER_UNAVAILABLE: 503,
  AUTH_SERVICE_UNAVAILABLE: 503,
  SIGN_IN_UNAVAILABLE: 503,
  SESSION_NOT_RENEWED: 503,
  SESSION_STORE_UNAVAILABLE: 503,
} as const;

interface DenialOptions extends ErrorOptions {
  /** Default: that of the code. */
  status?: number;
  headers?: Record<string, string>;
  /** The credential is one that a browser sends unasked, so where none is needed it is passed over. */
  isAmbient?: boolean;
}

/** Why a request is not let in. The code and the message go to the caller, and the cause to the log. */
export class Denial extends Error {
  override readonly name = 'Denial';
  readonly status: number;
  readonly headers: Record<string, string>;
  readonly isAmbient: boolean;

  constructor(
    readonly code: keyof typeof DENIAL_STATUSES,
    message: string,
    options: DenialOptions = {},
  ) {
    super(message, options);
    this.status = options.status ?? DENIAL_STATUSES[code];
    this.headers = options.headers ?? {};
    this.isAmbient = options.isAmbient ?? false;
  }
}
