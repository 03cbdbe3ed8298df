/**
 * Orders the writes to one instance across nodes: sixteen digits of microseconds, a dash and a unique origin, compared
 * as text. The empty stamp comes before all.
 */
export type Stamp = string;

const DIGITS = 16;

export function stampAt(wallMs: number, origin: string): Stamp {
  return format(Math.floor(wallMs * 1000), origin);
}

/** The present time, or just after `latest` if that came from a clock that runs ahead of ours. */
export function stampAfter(latest: Stamp, wallMs: number, origin: string): Stamp {
  return format(Math.max(Math.floor(wallMs * 1000), microsecondsOf(latest) + 1), origin);
}

export function wallMsOf(stamp: Stamp): number {
  return Math.floor(microsecondsOf(stamp) / 1000);
}

export function later(a: Stamp, b: Stamp): Stamp {
  return a > b ? a : b;
}

/** The first digit keeps the number within what a double counts exactly. */
export function isStamp(text: string): boolean {
  return /^([0-8]\d{15}-[\w-]{1,80})?$/.test(text);
}

function microsecondsOf(stamp: Stamp): number {
  return Number(stamp.slice(0, DIGITS));
}

function format(microseconds: number, origin: string): Stamp {
  return [String(microseconds).padStart(DIGITS, '0'), origin].join('-');
}
