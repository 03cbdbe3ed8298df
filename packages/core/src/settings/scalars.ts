import type { Setting } from './settings-schema';

const MS_PER: Record<string, number> = { ns: 1e-6, us: 1e-3, ms: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5 };
const BYTES_PER: Record<string, number> = { b: 1, kb: 2 ** 10, mb: 2 ** 20, gb: 2 ** 30, tb: 2 ** 40 };
/** Timers and Java's int both end here. */
const DEFAULT_MAX = 2 ** 31 - 1;

export type NumericSetting = Pick<Extract<Setting, { min?: number }>, 'type' | 'min' | 'max'>;

export function parseBoolean(text: string): boolean | undefined {
  if (/^(true|yes|on|1)$/i.test(text)) return true;
  return /^(false|no|off|0)$/i.test(text) ? false : undefined;
}

/** Undefined if the text is not of the setting's kind, or is out of its range. */
export function parseNumeric(text: string, { type, min = 0, max = DEFAULT_MAX }: NumericSetting): number | undefined {
  let value = parseNumber(text);
  if (type === 'duration') value ??= parseWithUnit(text, MS_PER) ?? parseIsoDuration(text);
  if (type === 'size') value ??= parseWithUnit(text.replace(/ib$/i, 'b'), BYTES_PER);
  if (value === undefined || value < min || value > max) return undefined;
  if (type === 'integer' && !Number.isInteger(value)) return undefined;
  return type === 'size' ? Math.floor(value) : value;
}

export function describeNumeric({ type, min = 0, max = DEFAULT_MAX }: NumericSetting): string {
  if (type === 'duration') return `a duration such as 500ms or 10s, from ${min} to ${max} ms`;
  if (type === 'size') return `a size such as 512KB or 2MB, from ${min} to ${max} bytes`;
  return `${type === 'integer' ? 'a whole number' : 'a number'} from ${min} to ${max}`;
}

function parseNumber(text: string): number | undefined {
  return /^([+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|0x[0-9a-f]+)$/i.test(text) ? Number(text) : undefined;
}

function parseWithUnit(text: string, units: Record<string, number>): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]{1,2})$/.exec(text.toLowerCase()) ?? [];
  const factor = units[unit];
  return factor === undefined ? undefined : Number(amount) * factor;
}

function parseIsoDuration(text: string): number | undefined {
  const match = /^P(?=.)(?:(\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$/i.exec(text);
  if (!match) return undefined;
  const [, days = 0, hours = 0, minutes = 0, seconds = 0] = match;
  return Math.round((((Number(days) * 24 + Number(hours)) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000);
}
