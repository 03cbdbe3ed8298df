import { timeOfDay } from '../format';
import { slotsOf, spanOf, stepsOf, ticksOf, topOf, worstNear } from './time-scale';

const at = (minute: number) => new Date(2026, 5, 1, 12, minute).getTime();
const minutes = (...numbers: number[]) => numbers.map((minute) => ({ atMs: at(minute), perSecond: 1 }));

it('spans what is known, between five minutes and the chosen length, up to the end of this minute', () => {
  const nowMs = at(2) + 30_000;
  expect(spanOf(minutes(0, 1, 2), nowMs, 1_440)).toEqual({ startMs: at(-2), length: 5 });
  expect(spanOf(minutes(-97), nowMs, 1_440)).toEqual({ startMs: at(-97), length: 100 });
  expect(spanOf(minutes(-97), nowMs, 60)).toEqual({ startMs: at(-57), length: 60 });
});

it('breaks the line where a minute is missing', () => {
  const slots = slotsOf({ startMs: at(0), length: 5 }, minutes(-1, 0, 1, 3));
  const rates = slots.map((slot) => slot?.perSecond);
  expect(stepsOf(rates, 4).line).toBe('M0,75h1V75h1M3,75h1');
});

it('labels round times, and scales to a round figure', () => {
  expect(ticksOf({ startMs: at(7), length: 60 }, 4).map(timeOfDay)).toEqual(['12:15', '12:30', '12:45', '13:00']);
  expect([topOf([undefined, 0], 1), topOf([33], 1), topOf([100], 1), topOf([810], 1)]).toEqual([1, 40, 100, 1_000]);
});

it('lets a pointer find a bad minute that is too narrow to hit, but not leave a wide one', () => {
  const slots = [0, 0, 0, 100, 0].map((errorPercent) => ({ errorPercent }));
  expect([worstNear(slots, 1.5, 4), worstNear(slots, 2.9, 0.2), worstNear(slots, 5, 0.2)]).toEqual([3, 2, 4]);
});
