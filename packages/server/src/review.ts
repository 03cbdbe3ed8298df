import { type Logger, RollcallError } from '@rollcall/core';
import type { Assessment, ReviewRules } from '@rollcall/settings';
import { combinedRules } from '@rollcall/settings/review';
import type { Doors } from './doors';

/** What a server makes of its settings. A start and `rollcall check` both go by this. */
export type ServerReview = Assessment & Doors;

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
export function accept(review: Assessment & Partial<Doors>, logger: Logger): void {
  const { errors, openDoors = [], warnings, notes } = review;
  const faults = [...errors, ...openDoors];
  if (faults.length > 0) throw new RollcallError('INVALID_SETTING', faults.join('\n'));
  for (const warning of warnings) logger.warn({}, warning);
  for (const note of notes) logger.info({}, note);
}
