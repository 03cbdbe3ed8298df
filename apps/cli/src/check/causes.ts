// Keeps a report to one error for each cause.
import { type Finding, RollcallError, type Setting } from '@rollcall/core';
import { finding, messagesOf } from '@rollcall/core/settings';
import type { Settings } from '@rollcall/settings';

const TYPES_WITH_DEFAULTS: readonly Setting['type'][] = ['boolean', 'choice', 'integer', 'number', 'duration', 'size'];

/** A check goes on past a bad value as if it were absent. For a number or a switch, the default then stands in. */
export function leavesGap({ type }: Setting): boolean {
  return !TYPES_WITH_DEFAULTS.includes(type);
}

/** A server that is built around a gap seems to lack a uri, a key or a guard, though the settings name one. */
export function withoutEffectsOfGap(findings: readonly Finding[]): Finding[] {
  const certain = findings.filter(({ code }) => code !== 'INVALID' && code !== 'OPEN_DOOR');
  if (certain.length === findings.length) return certain;
  const rest = 'Whether the settings fit together is checked once all their values can be read.';
  return [...certain, finding('note', 'PASSED_OVER', rest)];
}

/** Of several errors, nothing shows which one a value's quotes have caused, and their warning stands alone. */
export function withQuotesNamed(findings: readonly Finding[], settings: Settings): Finding[] {
  const isInvalid = ({ code }: Finding): boolean => code === 'INVALID';
  const [only, ...others] = new Set(messagesOf(findings.filter(isInvalid), 'error'));
  if (only === undefined || others.length > 0) return [...findings];
  const { message } = settings.explained(new RollcallError('INVALID_SETTING', only));
  return findings.map((each) => (isInvalid(each) ? { ...each, message } : each));
}
