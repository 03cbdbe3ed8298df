import { type Finding, type Logger, RollcallError } from '@rollcall/core';
import { messagesOf } from '@rollcall/core/settings';
import type { ReviewRules } from '@rollcall/settings';
import { combinedRules } from '@rollcall/settings/review';

/** What a server makes of its settings. A start and `rollcall check` both go by this. */
export interface ServerReview {
  findings: Finding[];
  /** Whether it must not serve before an optional config server has answered, which may hold its guard. */
  needsAllSettings: boolean;
}

/** All that may follow `rollcall`, besides `config` and `security`, which every server reads. */
const SECTIONS = ['balancer', 'client', 'config-server', 'gateway', 'redis', 'registry', 'service'] as const;

/** The rules of a server that reads these sections. The others may be in its file for another program's sake. */
export function reviewRules(
  sections: readonly (typeof SECTIONS)[number][],
  ...rest: Partial<ReviewRules>[]
): ReviewRules {
  const own = {
    owned: ['rollcall'],
    strict: ['rollcall'],
    foreign: SECTIONS.filter((section) => !sections.includes(section)).map((section) => `rollcall.${section}`),
    security: ['rollcall.security', 'spring.security', 'security.user', 'server.ssl'],
  };
  return combinedRules(own, ...rest);
}

/** Throws the errors, a line for each, or else logs the rest. */
export function accept(findings: readonly Finding[], logger: Logger): void {
  const errors = messagesOf(findings, 'error');
  if (errors.length > 0) throw new RollcallError('INVALID_SETTING', errors.join('\n'));
  for (const { level, code, key, message } of findings)
    logger[level === 'note' ? 'info' : 'warn']({ code, key }, message);
}

/** The same for an edit, of which the notes would only repeat those of the start. */
export function acceptEdit(findings: readonly Finding[], logger: Logger): void {
  const problems = findings.filter(({ level }) => level !== 'note');
  accept(problems, logger);
}
