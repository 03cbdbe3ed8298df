import { chanceOf } from './chance';

it('gives the figures of the worked example in the manual', () => {
  const twelveOf = { bad: 12, tries: 40, siblingsTries: 80 };
  expect(1 / chanceOf({ ...twelveOf, siblingsBad: 0 })).toBeCloseTo(2.14e6, -5);
  expect(1 / chanceOf({ ...twelveOf, siblingsBad: 8 })).toBeCloseTo(38, 0);
  expect(chanceOf({ ...twelveOf, siblingsBad: 24 })).toBeCloseTo(1);
});
