import fc from 'fast-check';
import { ListTracker, without } from './list-changes';

it('gives changes that turn any list into any other', () => {
  const list = fc.uniqueArray(fc.nat(60), { maxLength: 50, size: 'max' });
  fc.assert(
    fc.property(fc.array(list), (lists) => {
      const tracker = new ListTracker<number>();
      let copy: readonly number[] = [];
      for (const next of lists) {
        const { removed, added } = tracker.changesTo(next);
        expect((copy = without(copy, removed).concat(added))).toEqual(next);
      }
    }),
  );
});

it('names only what has left and what has come at the end, even if the old list was edited', () => {
  const tracker = new ListTracker<string>();
  const list = [...'abcde'];
  tracker.changesTo(list);
  list.splice(1, 1);
  expect(tracker.changesTo([...list, 'f'])).toEqual({ removed: ['b'], added: ['f'] });
});
