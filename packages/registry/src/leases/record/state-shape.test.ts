import { instance } from '@rollcall/testing/fixtures';
import { NOTHING_KNOWN } from './record-state';
import { cancelled, registered } from './writes';

it('adds no key to the first state, so that all records share one shape in memory', () => {
  const moment = { wallMs: 1, stamp: 'a' };
  const live = registered(NOTHING_KNOWN, instance('orders', 'o1'), moment, false);
  for (const state of [live, cancelled(live, moment)]) expect(Object.keys(state)).toEqual(Object.keys(NOTHING_KNOWN));
});
