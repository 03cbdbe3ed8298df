/** Up to this many items are looked for one by one, which is far quicker than a test of every item. */
const FEW = 16;

/** The new list is the old one without `removed`, followed by `added`. An item that has moved is in both. */
interface ListChanges<Item> {
  readonly removed: Item[];
  readonly added: Item[];
}

/**
 * Tells what has changed in a list since it was last shown, so that what is worked out from a long one need not be
 * worked out again. Any two lists give a right answer, and a short one if newcomers are at the end.
 */
export class ListTracker<Item> {
  #items: readonly Item[] = [];

  changesTo(list: readonly Item[]): ListChanges<Item> {
    const before = this.#items;
    // The caller's may be edited later, or be frozen, which V8 reads slowly.
    const after = (this.#items = [...list]);
    const removed: Item[] = [];
    let kept = 0;
    for (let index = 0; index < before.length; index++) {
      // `===` would fetch each item from memory to learn its type, which takes far longer than comparing addresses.
      if (kept < after.length && Object.is(before[index], after[kept])) kept++;
      else removed.push(before[index] as Item);
    }
    return { removed, added: after.slice(kept) };
  }
}

/** The list itself if nothing is to come, and otherwise a copy. */
export function followedBy<Item>(list: readonly Item[], items: readonly Item[]): readonly Item[] {
  return items.length === 0 ? list : [...list, ...items];
}

/** The list itself if nothing is to go, and otherwise a copy. */
export function without<Item>(list: readonly Item[], items: readonly Item[]): readonly Item[] {
  if (items.length === 0) return list;
  if (items.length > FEW) {
    const unwanted = new Set(items);
    return list.filter((item) => !unwanted.has(item));
  }
  const rest = [...list];
  for (const item of items) {
    for (let index = rest.indexOf(item); index >= 0; index = rest.indexOf(item, index)) rest.splice(index, 1);
  }
  return rest;
}
