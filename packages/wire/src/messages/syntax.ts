import { STATUS_CODES, validateHeaderValue } from 'node:http';

/** Such as `Not Found`, by status. */
export const REASON_PHRASES: Readonly<Partial<Record<number, string>>> = STATUS_CODES;

/** Throws if HTTP does not allow the text as a header's value. */
export function checkHeaderValue(value: string): void {
  validateHeaderValue('x', value);
}
