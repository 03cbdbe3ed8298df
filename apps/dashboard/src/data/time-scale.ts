// The arithmetic of an app's charts. Each minute is a flat step and nothing is averaged, so that one bad minute keeps its
// full height even where it is narrower than a pixel.
import type { Minute } from '@rollcall/registry';
import { MINUTE_MS } from '../format';

const LEAST_MINUTES = 5;
const TICK_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360];

/** Whole minutes, from `startMs` to the end of the present one. */
export interface Span {
  startMs: number;
  length: number;
}

/** The last `most` minutes, or fewer if the figures began later. */
export function spanOf(minutes: readonly Minute[], nowMs: number, most: number): Span {
  const endMs = (Math.floor(nowMs / MINUTE_MS) + 1) * MINUTE_MS;
  const known = Math.ceil((endMs - (minutes[0]?.atMs ?? endMs)) / MINUTE_MS);
  const length = Math.min(most, Math.max(LEAST_MINUTES, known));
  return { startMs: endMs - length * MINUTE_MS, length };
}

/** In minutes from the start. */
export function positionIn({ startMs }: Span, atMs: number): number {
  return (atMs - startMs) / MINUTE_MS;
}

/** A slot for each minute of the span, which is empty if nothing is known of it. */
export function slotsOf(span: Span, minutes: readonly Minute[]): (Minute | undefined)[] {
  const byPosition = new Map(minutes.map((minute) => [Math.floor(positionIn(span, minute.atMs)), minute]));
  return Array.from({ length: span.length }, (_, position) => byPosition.get(position));
}

/** At most `most` times that are round on the reader's clock. */
export function ticksOf({ startMs, length }: Span, most: number): number[] {
  const step = TICK_MINUTES.find((each) => length / each <= most) ?? length;
  return Array.from({ length }, (_, position) => startMs + position * MINUTE_MS).filter((atMs) => {
    const time = new Date(atMs);
    return (time.getHours() * 60 + time.getMinutes()) % step === 0;
  });
}

/** A round top for a scale, whose half is round too. */
export function topOf(values: readonly (number | undefined)[], least: number): number {
  const highest = Math.max(least, ...values.map((value) => value ?? 0));
  const power = 10 ** Math.floor(Math.log10(highest));
  return power * ([1, 2, 4, 6, 8].find((each) => each * power >= highest) ?? 10);
}

/** SVG paths in which a minute is 1 wide and `top` is 100 high. They break where a value is missing. */
export function stepsOf(values: readonly (number | undefined)[], top: number): { line: string; area: string } {
  let [line, area] = ['', ''];
  for (const [x, value] of values.entries()) {
    if (value === undefined) continue;
    const y = Math.round(1_000 * (1 - value / top)) / 10;
    const [isFirst, isLast] = [values[x - 1] === undefined, values[x + 1] === undefined];
    line += `${isFirst ? `M${x},` : 'V'}${y}h1`;
    area += `${isFirst ? `M${x},100` : ''}V${y}h1${isLast ? 'V100z' : ''}`;
  }
  return { line, area };
}

/** Of the minutes within `reach` of a position, the one with the most errors, or else the one at that position. */
export function worstNear(slots: readonly (Minute | undefined)[], position: number, reach: number): number {
  const errorsAt = (index: number): number => Math.floor(slots[index]?.errorPercent ?? 0);
  let worst = Math.max(0, Math.min(slots.length - 1, Math.floor(position)));
  for (let index = Math.ceil(position - reach); index < position + reach - 1; index++) {
    if (errorsAt(index) > errorsAt(worst)) worst = index;
  }
  return worst;
}
