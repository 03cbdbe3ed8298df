import { affectedLine } from './affected';

it.each([
  ['', false, undefined],
  ['AB', true, 'It affected A, B.'],
  ['ABCDEFGHIJ', false, 'It affects A, B, C, D, E, F, G, H, I, J.'],
  ['ABCDEFGHIJKLM', false, 'It affects A, B, C, D, E, F, G, H, I, J and 3 more.'],
])('names at most ten of the apps in "%s"', (apps, isOver, line) => {
  expect(affectedLine([...apps], isOver)).toBe(line);
});
