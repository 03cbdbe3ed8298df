import { type Tally, TallyHistogram } from './tally-histogram';
import { Counter, Gauge, type Metric, type Registry } from 'prom-client';
import type { Breakers } from '../breakers';
import { FALLBACK_OUTCOMES, type Outcome, OUTCOMES } from '../outcomes';

/** Adds `rollcall_breaker_*` and `rollcall_pool_*` to a prom-client registry. */
export function publishBreakerMetrics(breakers: Breakers, metrics: Registry): void {
  const registers = [metrics];
  const labelNames = ['name', 'outcome'];
  const seconds = new TallyHistogram('rollcall_breaker_execution_seconds', 'Time in the action.');
  /** Calls are counted here until the next scrape, as prom-client's look-up by labels costs more than the breaker. */
  const tallies = new Map<string, { unreported: Map<Outcome, number>; seconds?: Tally }>();
  const calls = new Counter({
    name: 'rollcall_breaker_calls_total',
    help: 'Calls, by how they ended.',
    labelNames,
    registers,
    collect() {
      for (const [name, { unreported }] of tallies) {
        for (const [outcome, count] of unreported) this.inc({ name, outcome }, count);
        unreported.clear();
      }
    },
  });
  const fallbacks = new Counter({
    name: 'rollcall_breaker_fallbacks_total',
    help: 'Calls that needed a fallback, by how that went.',
    labelNames,
    registers,
  });
  metrics.registerMetric(seconds as unknown as Metric);

  breakers.on('outcome', ({ name, outcome, executionMs }) => {
    let tally = tallies.get(name);
    if (!tally) tallies.set(name, (tally = { unreported: new Map() }));
    tally.unreported.set(outcome, (tally.unreported.get(outcome) ?? 0) + 1);
    if (executionMs !== undefined) (tally.seconds ??= seconds.add({ name })).observe(executionMs / 1000);
  });
  breakers.on('fallback', ({ name, outcome }) => {
    fallbacks.inc({ name, outcome });
  });
  breakers.on('removed', ({ name }) => {
    for (const outcome of OUTCOMES) calls.remove({ name, outcome });
    for (const outcome of FALLBACK_OUTCOMES) fallbacks.remove({ name, outcome });
    const own = tallies.get(name)?.seconds;
    if (own) seconds.remove(own);
    tallies.delete(name);
  });

  const gauge = (
    name: string,
    help: string,
    read: (levels: ReturnType<Breakers['levels']>) => [string, number][],
  ): void => {
    new Gauge({
      name,
      help,
      labelNames: ['name'],
      registers,
      collect() {
        this.reset();
        for (const [label, value] of read(breakers.levels())) this.set({ name: label }, value);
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
