import { RollcallError } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';

const MAX_NAME_LENGTH = 255;
const MAX_NAMES = 16;
const MAX_PATH_LENGTH = 1_024;
const PROFILE = /^[\p{L}\p{N}]([\p{L}\p{N}_.+@-]*[\p{L}\p{N}])?$/u;
/** Each step starts with a letter, a digit or `_`, so that it is never `..`, a hidden folder or an option. */
const NAME_STEP = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.+@=~()&': -]*$/u;

/** Reads a comma list of apps or labels, in which `(_)` stands for a slash. */
export function readNames(kind: 'app' | 'label', text: string): string[] {
  return split(kind, text.replaceAll('(_)', '/')).map((name) => {
    if (!name.includes('..') && name.split('/').every((step) => NAME_STEP.test(step))) return name;
    throw invalid(
      `The ${kind} ${quote(name)} is not valid; start with a letter or digit, and go on with those and _ - . + @ = ~ & ' :.`,
    );
  });
}

export function readProfiles(text: string): string[] {
  return split('profile', text).map((name) => {
    if (PROFILE.test(name) && !name.includes('..')) return name;
    throw invalid(`The profile ${quote(name)} is not valid; use letters and digits, with - _ . + @ between them.`);
  });
}

export function readPath(steps: readonly string[]): string {
  const path = steps.join('/');
  if (path.length > MAX_PATH_LENGTH) throw invalid(`The path is longer than ${MAX_PATH_LENGTH} characters.`);
  if (/[\p{Cc}\\:]/u.test(path) || path.split('/').some((step) => /^[. ]*$/.test(step))) {
    throw invalid(`The path ${quote(path)} is not valid; it must lead down from the repository's root.`);
  }
  return path;
}

function split(kind: string, text: string): string[] {
  const names = text.split(',').map((name) => name.trim());
  if (names.length > MAX_NAMES || names.some(({ length }) => length > MAX_NAME_LENGTH)) {
    throw invalid(`Name at most ${MAX_NAMES} ${kind}s, of ${MAX_NAME_LENGTH} characters each.`);
  }
  return names;
}

function invalid(message: string): RollcallError {
  return new RollcallError('INVALID_ARGUMENT', message);
}
