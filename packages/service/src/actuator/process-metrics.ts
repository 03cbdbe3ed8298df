import { Counter, Gauge, Registry } from 'prom-client';
import { droppedLines } from '../logs/logger';

/** Read only when scraped. prom-client's default set runs monitors that cost CPU and can never be stopped. */
export function createProcessMetrics(): Registry {
  const metrics = new Registry();
  const gauge = (name: string, help: string, read: () => number): void => {
    new Gauge({
      name,
      help,
      registers: [metrics],
      collect() {
        this.set(read());
      },
    });
  };
  gauge('process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
  gauge('nodejs_heap_size_used_bytes', 'Heap in use.', () => process.memoryUsage().heapUsed);
  gauge('process_start_time_seconds', 'When the process started, in epoch time.', () => performance.timeOrigin / 1000);
  new Counter({
    name: 'process_cpu_seconds_total',
    help: 'User and system CPU time.',
    registers: [metrics],
    collect() {
      const { user, system } = process.cpuUsage();
      this.reset();
      this.inc((user + system) / 1e6);
    },
  });
  new Counter({
    name: 'rollcall_log_lines_dropped_total',
    help: 'Log lines that were dropped, as standard output was not read in time.',
    labelNames: ['kind'],
    registers: [metrics],
    collect() {
      this.reset();
      for (const [kind, count] of Object.entries(droppedLines())) this.inc({ kind }, count);
    },
  });
  return metrics;
}
