import { setImmediate as turn } from 'node:timers/promises';
import { Breaker } from '@rollcall/breaker';
import Opossum from 'opossum';
import { batchOf, printTimed } from './timed.js';

const [kind, seconds] = process.argv.slice(2);
const FAILURE = new Error('One in a hundred.');
const action = async (index) => {
  if (index % 100 === 99) throw FAILURE;
  return index;
};

const ours = new Breaker({ name: 'bench' });
const theirs = new Opossum(action);
const call = {
  rollcall: (index) => ours.run(() => action(index)),
  'with-signal': (index) => ours.run((signal) => action(index, signal)),
  opossum: (index) => theirs.fire(index),
}[kind];
const batch = batchOf(
  1_000,
  1,
  async (index) => (await call(index).catch((error) => error)) === (index % 100 === 99 ? FAILURE : index),
);
// The turn lets timers run, as opossum's windows need.
await printTimed(seconds, 1_000, () => turn().then(batch));
