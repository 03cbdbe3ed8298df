import { checkOptions, option, resolveOptions } from '.';

const INNER = { failures: option.integer({ default: 5, min: 1 }) };
const OPTIONS = {
  name: option.text({ required: true }),
  timeoutMs: option.durationOrFalse({ default: 1_000, min: 1 }),
  mode: option.choice(['fast', 'safe'], { default: 'safe' }),
  ejection: option.switchable(INNER, { isOn: true }),
  hedge: option.switchable(INNER, { isOn: false }),
  routes: option.each({ limits: option.nested(INNER) }),
};
const resolve = (given) => resolveOptions('A thing', OPTIONS, { name: 'a', ...given });

it('fills in the defaults at every depth, also for what is undefined', () => {
  const defaults = { name: 'a', timeoutMs: 1_000, mode: 'safe', ejection: { failures: 5 }, hedge: false };
  expect(resolve({ timeoutMs: undefined, other: undefined })).toEqual(defaults);
  expect(resolve({ timeoutMs: false, ejection: false, hedge: {} })).toMatchObject({
    timeoutMs: false,
    ejection: false,
    hedge: { failures: 5 },
  });
});

it.each([
  [{ timeout: 5 }, 'A thing has no option "timeout"; did you mean timeoutMs?'],
  [{ routes: [{}, { limits: { failurs: 1 } }] }, 'did you mean routes[1].limits.failures?'],
  [{ colour: 'red' }, 'It has name, timeoutMs, mode, ejection, hedge, routes.'],
  [{ name: undefined }, 'A thing needs the option name.'],
  [{ timeoutMs: '500' }, 'Set timeoutMs to a number from 1 to 2147483647, not the text "500".'],
  [{ ejection: { failures: NaN } }, 'Set ejection.failures to a number from 1'],
  [{ mode: 'quick' }, 'Set mode to one of fast, safe.'],
])('names the mistake in %j', (given, message) => {
  expect(() => resolve(given)).toThrow(expect.objectContaining({ code: 'INVALID_OPTION' }));
  expect(() => resolve(given)).toThrow(message);
});

it('does not repeat text that stands in place of options, as it may hold a password', () => {
  expect(() => checkOptions('A thing', OPTIONS, 'redis://:secret@cache')).toThrow(/options, not to text\.$/);
});
