// Breaker.run, with its options, fallbacks and events.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { Breaker, Breakers, Collapser, type Outcome, Pool, runInRequestScope } from '@rollcall/breaker';
import { RollcallError } from '@rollcall/core';
import { deferred } from './support.mjs';

const never = () => new Promise<string>(() => undefined);
const fail = () => Promise.reject(new Error('Down.'));

const timed = new Breaker({ name: 'timed', timeoutMs: 20 });
const outcomes: Outcome[] = [];
timed.on('outcome', ({ outcome }) => outcomes.push(outcome));

await assert.rejects(timed.run(never), { code: 'TIMEOUT' });
await assert.rejects(timed.run<string>(fail, { isCallerError: () => true, fallback: () => 'spare' }), /Down/);
assert.deepEqual(outcomes, ['timeout', 'callerError']);

let reason: unknown;
const listen = (signal: AbortSignal) => {
  signal.addEventListener('abort', () => (reason = signal.aborted && signal.reason));
  return never();
};
await assert.rejects(timed.run(listen), { code: 'TIMEOUT' });
assert.ok(reason instanceof RollcallError);

// An action may give its signal to anything.
const breakers = new Breakers({ commands: { patient: { timeoutMs: false } } });
const patient = breakers.command({ name: 'patient' });
const caller = new AbortController();
let combined: Promise<unknown> | undefined;
const combine = (signal: AbortSignal) => {
  combined = once(AbortSignal.any([signal]), 'abort');
  setImmediate(() => caller.abort(new Error('Left.')));
  return never();
};
await assert.rejects(patient.run(combine, { signal: caller.signal, fallback: () => 'spare' }), /Left/);
await combined;
assert.equal(patient.snapshot().counts.cancelled, 1);

let runs = 0;
const cached = () => patient.run(() => ++runs, { cacheKey: 'one' });
assert.deepEqual(await runInRequestScope({ headers: {} }, async () => [await cached(), await cached()]), [1, 1]);
assert.equal(await cached(), 2);

const fragile = breakers.command({ name: 'fragile', volumeThreshold: 2, sleepWindowMs: 200 });
const events: string[] = [];
const told = () => events.splice(0).sort();
fragile.on('start', ({ name }) => events.push(`start ${name}`));
fragile.on('outcome', ({ outcome }) => events.push(outcome));
fragile.on('fallback', ({ outcome, errors }) => events.push(`${outcome} after ${errors.length}`));
const states: string[] = [];
breakers.on('state', ({ name, state }) => states.push(`${name} ${state}`));

assert.equal(await fragile.run<string>(fail, { fallback: [fail, (cause) => (cause as Error).message] }), 'Down.');
assert.deepEqual(told(), ['failure', 'fallbackSuccess after 1', 'start fragile']);
const noSpare = new Error('No spare.');
await assert.rejects(fragile.run<string>(fail, { fallback: () => Promise.reject(noSpare) }), {
  message: 'Down.',
  fallbackErrors: [noSpare],
});
assert.deepEqual(told(), ['failure', 'fallbackFailure after 1', 'start fragile']);
assert.equal(fragile.state, 'open');
await assert.rejects(fragile.run(never), { code: 'CIRCUIT_OPEN' });
assert.deepEqual(told(), ['fallbackMissing after 0', 'shortCircuited']);
const { failure, shortCircuited, fallbackSuccess } = fragile.snapshot().counts;
assert.deepEqual([failure, shortCircuited, fallbackSuccess], [2, 1, 1]);

while (fragile.snapshot().state === 'open') await delay(5);
assert.equal(await fragile.run(() => 'well'), 'well');
assert.deepEqual(states, ['fragile open', 'fragile half-open', 'fragile closed']);
fragile.configure({ forceOpen: true });
assert.equal(await fragile.run<string>(() => 'well', { fallback: () => 'spare' }), 'spare');

const held = deferred<string>();
const narrow = new Breaker({ name: 'narrow', timeoutMs: false, maxConcurrentCalls: 1 });
const pooled = new Breaker({ name: 'pooled', timeoutMs: false, pool: new Pool({ name: 'db', size: 1, maxQueue: 1 }) });
const admitted = [narrow, pooled, pooled].map((breaker) => breaker.run(() => held.promise));
for (const full of [narrow, pooled]) await assert.rejects(full.run(never), { code: 'TOO_MANY_CALLS' });
held.resolve('done');
assert.deepEqual(await Promise.all(admitted), ['done', 'done', 'done']);

const batches: string[][] = [];
const batch = (ids: string[]) => (batches.push(ids), ids.map((id) => id.toUpperCase()));
const users = new Collapser({ name: 'users', scope: 'global', batch });
assert.deepEqual(await Promise.all([users.load('a'), users.load('b')]), ['A', 'B']);
assert.deepEqual(batches, [['a', 'b']]);
