import { codeOf } from '@rollcall/core/errors';

export const EXIT = { failed: 1, usage: 2, notFound: 3, unreachable: 4, refused: 5, problems: 6, unsure: 7 } as const;

const BY_ERROR_CODE: Partial<Record<string, number>> = {
  INVALID_ARGUMENT: EXIT.usage,
  NOT_FOUND: EXIT.notFound,
  REGISTRY_UNREACHABLE: EXIT.unreachable,
  REGISTRY_REFUSED: EXIT.refused,
};

export const EXIT_HELP = `Exit codes:
  0 done, 1 failed, 2 wrong usage, 3 no such app or instance,
  4 no registry answered, 5 the registry refused, 6 status found a problem
  or a release was taken back, 7 status cannot tell`;

export function exitCodeOf(error: unknown): number {
  return BY_ERROR_CODE[codeOf(error) ?? ''] ?? EXIT.failed;
}
