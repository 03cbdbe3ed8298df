export type ErrorCode =
  | 'INVALID_OPTION'
  | 'INVALID_SETTING'
  | 'INVALID_ARGUMENT'
  | 'INVALID_DOCUMENT'
  | 'CANNOT_LISTEN'
  | 'START_FAILED'
  | 'REGISTRY_FULL'
  | 'READ_ONLY'
  | 'REGISTRY_UNREACHABLE'
  | 'REGISTRY_REFUSED'
  | 'NEWER_FORMAT'
  | 'NOT_FOUND'
  | 'REPOSITORY_UNREACHABLE'
  | 'REPOSITORY_REFUSED'
  | 'CONFIG_UNAVAILABLE'
  | 'NO_INSTANCE'
  | 'CIRCUIT_OPEN'
  | 'TOO_MANY_CALLS'
  | 'TIMEOUT'
  | 'UNANSWERED'
  | 'CALL_FAILED'
  | 'INVALID_REPLY'
  | 'HTTP_STATUS';

const MARK = Symbol.for('rollcall.RollcallError');

/** Programs match on `code`; the message gives people the cause and, where there is one, the remedy. */
export class RollcallError extends Error {
  override readonly name: string = 'RollcallError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }

  static {
    Object.defineProperty(this.prototype, MARK, { value: true });
  }
}

/** A program may hold several copies of a package, each with its own class, so `instanceof` will not do. */
export function isRollcallError(error: unknown): error is RollcallError {
  return typeof error === 'object' && error !== null && MARK in error;
}

export function timedOut(name: string, ms: number): RollcallError {
  return new RollcallError('TIMEOUT', `${quote(name)} did not answer within ${ms} ms.`);
}

/** The `code` of a Rollcall, Node.js or library error. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

export function messageOf(error: unknown): string {
  const message = (error as { message?: unknown } | null | undefined)?.message;
  // A failed connection to a name with several addresses has a code and an empty message.
  return typeof message === 'string' && message !== '' ? message : (codeOf(error) ?? String(error));
}

/** The work's result, or undefined if it throws. It is for failures whose cause does not matter, or must not be shown. */
export function orUndefined<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** Repeats someone else's text in a message: quoted, on one line and cut short. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}
