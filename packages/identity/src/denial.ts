interface DenialOptions extends ErrorOptions {
  headers?: Record<string, string>;
  /** The credential is one that a browser sends unasked, so where none is needed it is passed over. */
  isAmbient?: boolean;
}

/** Why a request is not let in. The message goes to the caller, and the cause to the log. */
export class Denial extends Error {
  override readonly name = 'Denial';
  readonly headers: Record<string, string>;
  readonly isAmbient: boolean;

  constructor(
    readonly status: number,
    message: string,
    options: DenialOptions = {},
  ) {
    super(message, options);
    this.headers = options.headers ?? {};
    this.isAmbient = options.isAmbient ?? false;
  }
}
