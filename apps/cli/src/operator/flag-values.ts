import type { Share } from '@rollcall/core/orders';
import { parseNumeric } from '@rollcall/core/settings';
import { InvalidArgumentError } from 'commander';

/** In milliseconds. A bare number would be read as those, which nobody means here. */
export function parseTime(text: string): number {
  const ms = /[a-z]$/i.test(text) ? parseNumeric(text, { type: 'duration', max: Number.MAX_SAFE_INTEGER }) : undefined;
  if (ms === undefined) throw new InvalidArgumentError('Give a length of time with its unit, such as 30s, 10m or 1d.');
  return ms;
}

export function parseAtLeastOne(text: string): number {
  const value = parseNumeric(text, { type: 'number', min: 1 });
  if (value === undefined) throw new InvalidArgumentError('Give a number of at least 1.');
  return value;
}

/** The last step is always 100, and may be left out. */
export function parseSteps(text: string): number[] {
  const written = text.split(',').map(percentIn);
  const steps = written.at(-1) === 100 ? written.slice(0, -1) : written;
  if (steps.length === 0 || !steps.every((step, index) => step > (steps[index - 1] ?? 0) && step < 100))
    throw new InvalidArgumentError('Give rising percentages between 0 and 100, such as 5,25,50.');
  return steps;
}

/** For arguments such as `2.0.0=5`. */
export function addShare(text: string, shares: readonly Share[] = []): Share[] {
  const [, version, percent = ''] = /^(.+)=([^=]*)$/s.exec(text) ?? [];
  if (version === undefined || Number.isNaN(percentIn(percent)))
    throw new InvalidArgumentError('Give a version and its percentage from 0 to 100, such as 2.0.0=5.');
  return [...shares, { version, percent: percentIn(percent) }];
}

function percentIn(text: string): number {
  return parseNumeric(text.trim().replace(/%$/, ''), { type: 'number', max: 100 }) ?? NaN;
}
