import { isNativeError } from 'node:util/types';
import type { Status } from '@rollcall/core';
import { isObject } from '@rollcall/core/collections';
import { messageOf } from '@rollcall/core/errors';
import { isStatus } from '@rollcall/core/model';
import { linkedController, within } from '@rollcall/core/time';

/** How NestJS Terminus sums up a check. */
const TERMINUS_STATUSES = new Map<unknown, Status>([
  ['error', 'DOWN'],
  ['shutting_down', 'OUT_OF_SERVICE'],
]);

function isError(answer: unknown): boolean {
  return answer instanceof Error || isNativeError(answer);
}

/**
 * What a health callback meant. False and an `Error` are `DOWN`, as is a fetch `Response` that is not ok. A status, alone
 * or as the `status` of an object and in any case, is itself. Anything else, such as a driver's `PONG`, shows that it worked.
 */
export function statusOfAnswer(answer: unknown): Status {
  const { status = answer, ok } = (answer ?? {}) as { status?: unknown; ok?: unknown };
  if (answer === false || ok === false || isError(answer)) return 'DOWN';
  // An indicator of Terminus gives `{ database: { status: 'down' } }`.
  if (isObject(status))
    return Object.values(status).some((part) => isObject(part) && part.status === 'down') ? 'DOWN' : 'UP';
  const name = typeof status === 'string' ? status.toUpperCase() : undefined;
  return isStatus(name) ? name : (TERMINUS_STATUSES.get(status) ?? 'UP');
}

/** For the log. Undefined for an answer that is `UP`. */
export function reasonOf(answer: unknown): string | undefined {
  if (isError(answer)) return messageOf(answer);
  const status = statusOfAnswer(answer);
  return status === 'UP' ? undefined : `it reported ${status}`;
}

/** The names of the parts that are not up, in a report of Spring Boot's shape or of Terminus's. */
export function failingIn(answer: unknown): string[] {
  const { components, error } = (answer ?? {}) as { components?: unknown; error?: unknown };
  const parts = [components, error].find((each) => isObject(each) && !isError(each)) ?? {};
  return Object.entries(parts).flatMap(([name, part]) => (isObject(part) && statusOfAnswer(part) !== 'UP' ? name : []));
}

/** What a health callback gives. If it throws or takes too long, its signal fires and this rejects. */
export async function askHealth(
  check: (signal: AbortSignal) => unknown,
  timeoutMs: number,
  parent?: AbortSignal,
): Promise<unknown> {
  const { controller, release } = linkedController(parent);
  try {
    const asking = Promise.resolve(check(controller.signal)).then((answer) => ({ answer }));
    const inTime = await within(timeoutMs, asking, parent);
    if (!inTime) throw new Error(`no answer in ${timeoutMs} ms`);
    return inTime.answer;
  } catch (error) {
    controller.abort();
    throw error;
  } finally {
    release();
  }
}
