import { RollcallError } from '@rollcall/core';

export class VaultError extends RollcallError {
  constructor(
    code: 'REPOSITORY_UNREACHABLE' | 'REPOSITORY_REFUSED',
    message: string,
    /** A sentence for health. That is open to all, so it holds no address, path or words of Vault's own. */
    readonly publicReason: string,
    options?: ErrorOptions,
  ) {
    super(code, message, options);
  }
}

/** The server has no token because of its own credentials, so a caller's token may still work. */
export class SignInError extends VaultError {
  constructor(message: string, publicReason: string) {
    super('REPOSITORY_UNREACHABLE', message, publicReason);
  }
}

/** Vault works, but a quota of its own turns some requests away. */
export class RateLimitError extends VaultError {
  constructor(message: string) {
    super('REPOSITORY_UNREACHABLE', message, "Vault's rate limit turns some requests away.");
  }
}
