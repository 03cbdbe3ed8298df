import type { Snapshot } from '@rollcall/breaker/breakers';
import { grouped } from '@rollcall/core/collections';

type Command = Snapshot['commands'][number];
type Pool = Snapshot['pools'][number];
type Several<Item> = [Item, ...Item[]];

/** The circuits of several workers as those of one gateway. One is open if it is open in any. */
export function combineCircuits(snapshots: readonly Snapshot[]): Snapshot {
  return {
    commands: byName(snapshots.flatMap(({ commands }) => commands)).map(combineCommands),
    pools: byName(snapshots.flatMap(({ pools }) => pools)).map(combinePools),
    collapsers: [],
  };
}

function byName<Item extends { name: string }>(items: Item[]): Several<Item>[] {
  return [...grouped(items, ({ name }) => name).values()];
}

function sum<Item>(items: readonly Item[], valueOf: (item: Item) => number): number {
  return items.reduce((total, item) => total + valueOf(item), 0);
}

function eachKey<Figures extends object>(like: Figures, valueOf: (key: keyof Figures) => number): Figures {
  return Object.fromEntries(Object.keys(like).map((key) => [key, valueOf(key as keyof Figures)])) as Figures;
}

function combineCommands(all: Several<Command>): Command {
  const [first] = all;
  const calls = sum(all, ({ health }) => health.calls);
  const errors = sum(all, ({ health }) => health.errors);
  // Percentiles cannot be added up, so each worker's counts by its share of the calls.
  const mean = (valueOf: (command: Command) => number): number =>
    Math.round(sum(all, (each) => valueOf(each) * (calls > 0 ? each.health.calls / calls : 1 / all.length)));
  const times = (which: 'executionMs' | 'totalMs'): Command[typeof which] => ({
    mean: mean((each) => each[which].mean),
    percentiles: {
      ...eachKey(first[which].percentiles, (key) => mean((each) => each[which].percentiles[key])),
      100: Math.max(...all.map((each) => each[which].percentiles[100])),
    },
  });
  return {
    ...first,
    state: all.find(({ state }) => state !== 'closed')?.state ?? 'closed',
    health: { calls, errors, errorPercent: calls > 0 ? Math.floor((100 * errors) / calls) : 0 },
    counts: eachKey(first.counts, (key) => sum(all, ({ counts }) => counts[key])),
    active: sum(all, ({ active }) => active),
    recentlyMostActive: sum(all, ({ recentlyMostActive }) => recentlyMostActive),
    executionMs: times('executionMs'),
    totalMs: times('totalMs'),
  };
}

function combinePools(all: Several<Pool>): Pool {
  const { name, windowMs, ...amounts } = all[0];
  return { name, windowMs, ...eachKey(amounts, (key) => sum(all, (pool) => pool[key])) };
}
