import { resolveTuning } from '../options';
import { Places } from './places';

function takeAll(places: Places, callerId: string, tuning): number {
  let taken = 0;
  while (places.take(callerId, resolveTuning(tuning))) taken++;
  return taken;
}

it('gives each further caller half of the spare places that are left', () => {
  const places = new Places();
  expect([...'abc'].map((caller) => takeAll(places, caller, { spareCalls: 1_000 }))).toEqual([1_000, 500, 250]);
});

it('keeps to the limit where there are no spare places, and hands on one that is freed', () => {
  const places = new Places();
  const tuning = { maxConcurrentCalls: 10 };
  expect([takeAll(places, 'a', tuning), takeAll(places, 'b', tuning)]).toEqual([10, 0]);
  places.free('a');
  expect(takeAll(places, 'b', tuning)).toBe(1);
});
