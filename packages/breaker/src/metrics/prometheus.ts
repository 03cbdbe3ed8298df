import { Counter, Gauge, Histogram, type Registry } from 'prom-client';
import type { Breakers, Snapshot } from '../breakers';
import { FALLBACK_OUTCOMES, OUTCOMES } from '../outcomes';

/** Adds `rollcall_breaker_*` and `rollcall_pool_*` to a prom-client registry. */
export function publishBreakerMetrics(breakers: Breakers, metrics: Registry): void {
  const registers = [metrics];
  const counter = (name: string, help: string) =>
    new Counter({ name, help, labelNames: ['name', 'outcome'], registers });
  const calls = counter('rollcall_breaker_calls_total', 'Calls, by how they ended.');
  const fallbacks = counter('rollcall_breaker_fallbacks_total', 'Calls that needed a fallback, by how that went.');
  const seconds = new Histogram({
    name: 'rollcall_breaker_execution_seconds',
    help: 'Time in the action.',
    labelNames: ['name'],
    registers,
  });

  breakers.on('outcome', ({ name, outcome, executionMs }) => {
    calls.inc({ name, outcome });
    if (executionMs !== undefined) seconds.observe({ name }, executionMs / 1000);
  });
  breakers.on('fallback', ({ name, outcome }) => {
    fallbacks.inc({ name, outcome });
  });
  breakers.on('removed', ({ name }) => {
    for (const outcome of OUTCOMES) calls.remove({ name, outcome });
    for (const outcome of FALLBACK_OUTCOMES) fallbacks.remove({ name, outcome });
    seconds.remove({ name });
  });

  // A snapshot works out every breaker's percentiles, and a scrape collects all the gauges in one turn.
  let snapshot: Snapshot | undefined;
  const snapshotOfScrape = (): Snapshot => {
    if (!snapshot) queueMicrotask(() => (snapshot = undefined));
    return (snapshot ??= breakers.snapshot());
  };
  const gauge = (name: string, help: string, read: (snapshot: Snapshot) => [string, number][]): void => {
    new Gauge({
      name,
      help,
      labelNames: ['name'],
      registers,
      collect() {
        this.reset();
        for (const [label, value] of read(snapshotOfScrape())) this.set({ name: label }, value);
      },
    });
  };
  gauge('rollcall_breaker_open', '1 unless the circuit is closed.', ({ commands }) =>
    commands.map(({ name, state }) => [name, Number(state !== 'closed')]),
  );
  gauge('rollcall_breaker_active_calls', 'Calls running.', ({ commands }) =>
    commands.map(({ name, active }) => [name, active]),
  );
  gauge('rollcall_pool_active_calls', 'Calls running.', ({ pools }) => pools.map(({ name, active }) => [name, active]));
  gauge('rollcall_pool_queued_calls', 'Calls waiting.', ({ pools }) => pools.map(({ name, queued }) => [name, queued]));
}
