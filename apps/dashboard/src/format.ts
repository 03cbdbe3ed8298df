const WHOLE = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const FINE = new Intl.NumberFormat('en', { maximumFractionDigits: 1 });
const COLLATOR = new Intl.Collator('en', { numeric: true });
const DAY = new Intl.DateTimeFormat('en', { month: 'short', day: 'numeric' });
const TO_MINUTE = new Intl.DateTimeFormat('en', { timeStyle: 'short', hourCycle: 'h23' });
const TO_SECOND = new Intl.DateTimeFormat('en', { timeStyle: 'medium', hourCycle: 'h23' });

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;

/** Stands for a figure that nobody has reported. */
export const UNKNOWN = '–';

export function byName(a: string, b: string): number {
  return COLLATOR.compare(a, b);
}

/** With a decimal only where it tells something. */
export function figure(value: number): string {
  return (value < 10 ? FINE : WHOLE).format(value);
}

export function count(value: number, noun: string): string {
  return `${WHOLE.format(value)} ${noun}${value === 1 ? '' : 's'}`;
}

/** The first few, and the number of the rest. */
export function listed(names: readonly string[], most = 4): string {
  const rest = names.length - most;
  return rest > 1 ? `${names.slice(0, most).join(', ')} and ${figure(rest)} more` : names.join(', ');
}

export function duration(ms: number): string {
  const seconds = Math.max(0, Math.round(ms / 1000));
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7_200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3_600)} h` : `${Math.round(seconds / 86_400)} days`;
}

/** Such as `1 min 5 s`, for a length of time that is compared with clock times. */
export function exactDuration(ms: number): string {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  const minutes = Math.floor(seconds / 60);
  const parts = minutes < 60 ? { min: minutes, s: seconds % 60 } : { h: Math.floor(minutes / 60), min: minutes % 60 };
  return (
    Object.entries(parts)
      .flatMap(([unit, amount]) => (amount ? `${amount} ${unit}` : []))
      .join(' ') || 'under 1 s'
  );
}

export function timeOfDay(epochMs: number): string {
  return TO_MINUTE.format(epochMs);
}

/** Undefined for today. */
export function dayOf(epochMs: number, nowMs: number): string | undefined {
  return new Date(epochMs).toDateString() === new Date(nowMs).toDateString() ? undefined : DAY.format(epochMs);
}

/** To the second, and with the day unless it is today. */
export function clockTime(epochMs: number, nowMs: number): string {
  return `${dayOf(epochMs, nowMs) ?? ''} ${TO_SECOND.format(epochMs)}`.trim();
}

/** Undefined for anything that a click must not follow. */
export function httpUrl(text: string): string | undefined {
  return /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text).href : undefined;
}
