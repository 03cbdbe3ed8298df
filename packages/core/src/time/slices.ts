import { setImmediate as nextTurn } from 'node:timers/promises';

/** A request takes several turns of the event loop, and waits for one slice in each. */
const SLICE_MS = 5;
const ITEMS_PER_PAUSE = 200;

/** Work that yields wherever it may be paused. */
export type Pausable<Result> = Generator<undefined, Result>;

export function* visitEach<Item>(items: Iterable<Item>, visit: (item: Item) => void): Pausable<void> {
  let count = 0;
  for (const item of items) {
    visit(item);
    if (++count % ITEMS_PER_PAUSE === 0) yield;
  }
}

export function atOnce<Result>(work: Pausable<Result>): Result {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

/** Lets the event loop turn between slices. */
export async function inSlices<Result>(work: Pausable<Result>): Promise<Result> {
  let sliceStartMs = performance.now();
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
    if (performance.now() - sliceStartMs < SLICE_MS) continue;
    await nextTurn();
    sliceStartMs = performance.now();
  }
}

/** For items that each take a while. */
export function mapInSlices<Item, Result>(items: Iterable<Item>, map: (item: Item) => Result): Promise<Result[]> {
  return inSlices(mapEach(items, map));
}

function* mapEach<Item, Result>(items: Iterable<Item>, map: (item: Item) => Result): Pausable<Result[]> {
  const results: Result[] = [];
  for (const item of items) {
    results.push(map(item));
    yield;
  }
  return results;
}
