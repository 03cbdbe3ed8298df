import { instance } from '@rollcall/testing/fixtures';
import fc from 'fast-check';
import { weightsUnder } from '../../../testing/orders';
import { withOwnWeight } from './weights';

const sharesOf = (written: string) =>
  (written.match(/\S+/g) ?? []).map((pair) => ({ version: pair.split('=')[0], percent: Number(pair.split('=')[1]) }));
const weights = (fleet, split: string, release = '') =>
  weightsUnder(typeof fleet === 'string' ? [...fleet] : fleet, sharesOf(split), sharesOf(release)[0])
    .map(({ weight }) => weight)
    .join(' ');

it.each([
  ['aaab', 'b=5', '19 19 19 3'],
  ['abbb', 'b=50', '3 1 1 1'],
  // The rest goes to the others by their number.
  ['abbc', 'c=25', '1 1 1 1'],
  ['aab', 'b=0', '5000 5000 0'],
  ['aab', 'b=100', '0 0 10000'],
  // A share with no instance goes to the others.
  ['ab', 'a=30 b=10 c=60', '3 1'],
  ['aab', 'c=100', '1 1 1'],
  ['b', 'b=0', '1'],
])('weighs the instances %s under the split %s as %s', (fleet, split, expected) => {
  expect(weights(fleet, split)).toBe(expected);
});

it('gives a release its share first, and the split the rest', () => {
  expect(weights('abc', 'b=100 c=0', 'c=25')).toBe('0 750 250');
});

it("keeps instances' own weights within their version, and leaves one that weighs 0 alone unless its version is named", () => {
  const fleet = [{ version: 'a', weight: '3' }, { version: 'a' }, { version: 'b' }, { version: 'mine', weight: '0' }];
  expect(weights(fleet, 'b=20')).toBe('3 1 1 0');
  expect(weightsUnder(fleet, sharesOf('b=20'))[3]).toEqual(fleet[3]);
  expect(weights(fleet, 'b=25 mine=25')).toBe('3 1 2 2');
});

it('comes within 2% of every share in whole numbers, and can be undone', () => {
  const version = fc.record({
    instances: fc.integer({ min: 1, max: 30 }),
    percent: fc.integer({ min: 1, max: 30 }),
    weight: fc.option(fc.constantFrom('1', '0.5', '7'), { nil: undefined }),
  });
  fc.assert(
    fc.property(fc.array(version, { minLength: 1, maxLength: 3 }), (versions) => {
      const fleet = versions.flatMap(({ instances, weight }, index) =>
        Array(instances).fill({ version: `${index}`, ...(weight && { weight }) }),
      );
      const split = versions.map(({ percent }, index) => ({ version: `${index}`, percent }));
      const shown = weightsUnder([...fleet, { version: 'rest' }], split);
      const sumOf = (some: typeof shown) => some.reduce((sum, { weight }) => sum + Number(weight), 0);
      for (const { version, percent } of split) {
        const share = (100 * sumOf(shown.filter((each) => each.version === version))) / sumOf(shown);
        expect(Math.abs(share / percent - 1)).toBeLessThan(0.021);
      }
      expect(shown.filter(({ weight }) => !/^[1-9]\d*$/.test(weight))).toEqual([]);
      expect(shown.slice(0, -1).map((metadata) => withOwnWeight(instance('a', 'i', { metadata })).metadata)).toEqual(
        fleet,
      );
    }),
    { seed: 1 },
  );
});
