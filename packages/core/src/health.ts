import { isStatus, type Status } from './status';

/**
 * What a health callback meant. False is `DOWN`, as is a fetch `Response` that is not ok. A status, alone or as the
 * `status` of an object and in any case, is itself. Anything else, such as a driver's `PONG`, shows that it worked.
 */
export function statusOfVerdict(verdict: unknown): Status {
  const { status = verdict, ok } = (verdict ?? {}) as { status?: unknown; ok?: unknown };
  if (verdict === false || ok === false) return 'DOWN';
  const name = typeof status === 'string' ? status.toUpperCase() : undefined;
  return isStatus(name) ? name : 'UP';
}
